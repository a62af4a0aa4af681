"""What each command finds. Every result is a frozen value that saves as JSON.

The names of the fields are a stored format, so they never change. A new field needs a default, and
a higher format if an older reader would be misled by missing it. Start at `common.py`.
`restoring.py` reads a saved result back into these types.
"""
