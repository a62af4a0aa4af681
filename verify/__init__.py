"""Deciding what is true: proofs, rigorous checks of a transcript, and certificates."""
