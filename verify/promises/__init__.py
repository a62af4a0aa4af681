"""What can be promised, and the game in which it is. Only judging in floats needs numpy."""
