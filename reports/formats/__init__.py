"""How a report is shown: in a terminal, as a page, as JUnit or as Markdown.

Users' text passes through here, so each format escapes it in its own way. Start at `terminal.py`,
the plainest. `html.py` fills in `templates/`, and `figures.py` draws a page's plots.
"""
