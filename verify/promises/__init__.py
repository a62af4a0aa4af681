"""What can be promised, and under which rules.

A *promise* is what must hold of a transcript, and a *contract* is a ready-made one with a name. The
*rules* say what each side of a game may do. A *specification* is a promise with its rules.

Start at `promise.py`. Its kinds are `invariant.py` for K29, `inequality.py` for what users write
out, and `regret.py`, which writes the paper's definition out for them. A search sees only the part
in `score.py`. `specification.py` reads one from flags or from a certificate.

`recheck` reads promises too, and must not rest on numpy. So the float tier is imported only inside
the methods that need it.
"""
