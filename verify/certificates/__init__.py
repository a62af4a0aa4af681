"""Writing, reading and confirming certificates."""
