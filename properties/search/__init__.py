"""Proposing games, and making a failure small and plain. No verdict is reached here."""
