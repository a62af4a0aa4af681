"""Judging inequalities between sums: exactly, in floats with error bounds, and roughly."""
