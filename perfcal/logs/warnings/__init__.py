"""Signs that a log is not what the options say it is. They never change a verdict.

Each module searches a sample of the rows for one kind of *sign*, such as rows that err together.
A *remedy* is the options that would allow for it. Start at `advice.py`.
"""
