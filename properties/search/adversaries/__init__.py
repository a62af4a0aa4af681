"""Adversaries: whatever chooses x and y in a game."""
