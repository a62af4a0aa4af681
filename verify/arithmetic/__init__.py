"""Number systems whose answers are certain: float balls and exact reals."""
