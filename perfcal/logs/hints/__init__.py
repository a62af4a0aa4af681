"""Hints that a log should be read otherwise than the options say. Start at `searching.py`.

A hint decides nothing. The log is audited that way too, and the two verdicts are compared. So a
needless hint mostly costs time, while a missed one may leave a wrong verdict.
"""
