"""Proving or refuting the paper's claims."""
