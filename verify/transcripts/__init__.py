"""Judging whether the rounds of a game keep a contract."""
