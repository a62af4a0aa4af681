"""How a report is shown: in a terminal, as a page, as JUnit or as Markdown."""
