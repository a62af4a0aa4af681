"""From a column of a `LogTable` to what it means: numbers, labels, keys or an order in time.

A cell that cannot be read is refused with its line, and never guessed at. A *key* says which rows
belong together, as for `--event` or `--cluster`, and a *group* is the rows with one label.

Start at `values.py`, which reads numbers and knows the spellings of a gap. `probabilities.py` and
`classes.py` read forecasts and outcomes, `groups.py` and `keys.py` read labels, and
`times.py` reads the order.
"""
