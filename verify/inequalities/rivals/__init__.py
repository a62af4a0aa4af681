"""Finding the members of a promise's searched sets that come nearest to a violation."""
