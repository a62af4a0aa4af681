"""From a column of a `Table` to what it means: numbers, labels, keys or an order in time."""
