"""Reading logs of forecasts as people really save them, for `audit`.

A `Request` says which columns to read, and how they are written. `files/` finds them in a file or a
frame, and `columns/` turns each into numbers, labels or keys, which gives a `Log`. A *view* of a
log is one probability with its outcomes, which is all that the tests know. `hints/` looks for
signs that the request does not fit the log.

Where a value could be read in two ways, the user is asked, and nothing is guessed. Start at
`reading.py`.
"""
