"""Showing results. No verdict is worked out here, so a saved result is shown just as a new one is.

`content/` turns a result into *blocks*, such as text, tables and figures, and `formats/` shows
blocks. So the terminal and the page always say the same. Start at `document.py`.
"""
