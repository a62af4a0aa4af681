"""Searches that attack the stated promise. They only propose games: the judge decides."""
