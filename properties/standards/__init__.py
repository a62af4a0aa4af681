"""The standards of proof: how games add up to a verdict."""
