"""`prove`: which of the paper's claims hold."""

from collections.abc import Sequence
from pathlib import Path

from perfcal.impl.files import PathLike, require_writable, write_text
from perfcal.impl.progress import Progress, silent
from perfcal.outputs import Outputs
from perfcal.verify.proofs import claims as paper
from perfcal.verify.proofs import prover
from perfcal.verify.proofs.coq import compiler
from perfcal.verify.proofs.logic import Claim
from perfcal.verify.results.common import versions
from perfcal.verify.results.paper import ClaimRow, Proofs


def prove(
    claims: str | Sequence[str] = (),
    *,
    coq: bool = False,
    smtlib: PathLike | None = None,
    json: PathLike | None = None,
    html: PathLike | None = None,
    junit: PathLike | None = None,
    progress: Progress = silent,
) -> Proofs:
    """Prove or refute the paper's claims.

    Without `coq`, sympy and Z3 check the algebra of each proof and the counterexample of each
    refutation.

    Parameters
    ----------
    claims : str or list of str, optional
        The ids of the claims, such as `"theorem-4.2"`. By default, all of them.
    coq : bool, default False
        Also compile the whole proofs, which needs Coq or Rocq.
    smtlib : path, optional
        A folder in which to write each step as an SMT-LIB file, for another solver.
    json : path, optional
        Save the result here, as JSON.
    html : path, optional
        Write the result here, as one web page.
    junit : path, optional
        Write the result here, as JUnit XML for a CI server.
    progress : callable, optional
        Called now and then as `progress(stage, done, total)`, with the name of a stage and two
        counts of its work.

    Returns
    -------
    Proofs
        It is true if each claim comes out as recorded, whether that is proved or refuted.

    Raises
    ------
    InputError
        If a claim is unknown, or `coq` is set and Coq is not installed.
    """
    outputs = Outputs(json, html, junit)
    if coq:
        compiler.require_coq()
    found: list[ClaimRow] = []
    chosen = paper.claims([claims] if isinstance(claims, str) else claims)
    if smtlib:
        _write_obligations(chosen, Path(smtlib))
    for claim in chosen:
        progress("proving", len(found), len(chosen))
        found.append(prover.prove(claim))
    tools, remark = versions("sympy", "z3-solver"), ""
    if coq:
        try:
            tools["coq"] = _confirm_in_coq(found, progress)
        except compiler.Rejected as error:
            remark = f"\nCoq did not accept the proofs: {error}"
    for row in found:
        if not row["coq"] or (coq and "coq" not in row["checked_by"]):
            row["status"] = "undecided"
    statuses = [row["status"] for row in found]
    surprises = [row for row in found if row["status"] != row["recorded"]]
    contradicted = any(row["status"] != "undecided" for row in surprises)
    counts = ", ".join(
        f"{statuses.count(status)} {status}" for status in ("proved", "refuted", "undecided")
    )
    unlike = f"not as recorded: {', '.join(row['id'] for row in surprises)}"
    result = Proofs(
        verdict="violated" if contradicted else "undecided" if surprises else "holds",
        summary=f"{counts}; {unlike if surprises else 'each as recorded'}{remark}",
        claims=found,
        counterexample=paper.counterexample.landscape(),
        versions=tools,
    )
    return outputs.deliver(result)


def _write_obligations(claims: Sequence[Claim], folder: Path) -> None:
    """None is written unless all of them may be."""
    texts = {folder / name: text for claim in claims for name, text in prover.smtlib(claim)}
    for path in texts:
        require_writable(path)
    for path, text in texts.items():
        write_text(path, text)


def _confirm_in_coq(found: list[ClaimRow], progress: Progress) -> str:
    """Mark the proofs and refutations that Coq bears out, and return its version."""
    decided = [row for row in found if row["status"] != "undecided" and row["coq"]]
    with compiler.workspace([*compiler.DEFINITIONS, *compiler.PROOFS], progress) as place:
        compiler.confirm_claims(place, [row["id"] for row in decided])
        for row in decided:
            row["checked_by"].insert(0, "coq")
        return place.version()
