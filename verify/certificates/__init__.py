"""Writing, reading and confirming certificates.

A *certificate* is a saved verdict that carries its evidence: the witness of a violation, or the
transcripts of a pass. Anyone can confirm it without the target. It may come from a stranger, so it
is read within limits, and nothing in it is trusted or run.

`evidence.py` writes the evidence and `storage.py` reads the file. Start at `recheck.py`.
"""
