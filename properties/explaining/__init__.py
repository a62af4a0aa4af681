"""Likely causes of a violation, and hints on what to try."""
