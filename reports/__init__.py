"""Showing saved results in a terminal, as HTML and as JUnit. No verdict is computed here."""
