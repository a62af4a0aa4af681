"""Verdicts that state a level: audits of logs, and counts of failing runs."""
