"""Hunting for violations: adversaries, strategies, contracts and adapters for outside code."""
