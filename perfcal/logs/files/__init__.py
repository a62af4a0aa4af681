"""From a file or a frame to a `LogTable`: the wanted columns, and the line of each row.

Nothing here decides what a value means. `sources.py` picks the reader by the file's content.
"""
