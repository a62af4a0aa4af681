"""From a column of a `LogTable` to what it means: numbers, labels, keys or an order in time."""
