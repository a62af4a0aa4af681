"""What the report of `prove` says."""

from perfcal.reports.content import paper
from perfcal.reports.content.simulate import landscape
from perfcal.reports.document import (
    Blocks,
    Derivation,
    Folded,
    Heading,
    PageOnly,
    Table,
    TerminalOnly,
    Text,
)
from perfcal.verify.results.paper import (
    CheckReport,
    ClaimRow,
    Counterexample,
    Proofs,
    ProofStep,
)

_METHODS = {
    "assumed": "assumed",
    "sympy": "by sympy",
    "z3": "by Z3",
    "printed": "as printed",
    # Results stored by the first release also have these.
    "induction": "by induction",
    "trusted": "taken on trust",
    "instance": "as an instance",
    "expectation": "by averaging",
}


def reason(step: ProofStep) -> str:
    """Why a step of a derivation holds, or that it does not."""
    uses = f" from {', '.join(map(str, step['uses']))}" if step["uses"] else ""
    source = f": {step['source']}" if step["source"] else ""
    status = "" if step["status"] == "given" else f"{step['status']} "
    return f"{status}{_METHODS[step['method']]}{uses}{source}"


def counterexample(witness: Counterexample) -> str:
    values = ", ".join(f"{name} = {value}" for name, value in witness["values"].items())
    return f"At {values} it reads {witness['reads']}, which is false."


def checkers(claim: ClaimRow) -> str:
    names = {"coq": "Coq", "z3": "Z3", "exact": "exact witness"}
    return ", ".join(names.get(tool, tool) for tool in claim.get("checked_by", ()))


def where(claim: ClaimRow) -> str:
    return claim["place"] + (f"; see {claim['corrected']}" if claim["corrected"] else "")


def _claims(claims: list[ClaimRow]) -> Table:
    marked = [i for i, claim in enumerate(claims) if claim["status"] != claim["recorded"]]
    rows = [
        [
            claim["id"],
            claim["status"],
            claim.get("kind", ""),
            checkers(claim),
            f"{claim['statement']} ({where(claim)})",
        ]
        for claim in claims
    ]
    header = ["claim", "status", "kind", "checked here by", "statement"]
    return Table(header, rows, marked, complete=True, stacked=True)


def the_paper(result: Proofs | CheckReport) -> Blocks:
    """By the paper's results where the claims cover them all, and else claim by claim."""
    claims = result.claims
    if not (entries := paper.entries(claims)):
        yield _claims(claims)
        yield from _trust(claims)
        yield PageOnly([Heading("Derivations")])
        yield from map(Derivation, claims)
        if any(claim["id"].startswith("theorem-5.1") for claim in claims):
            heading = Heading("The counterexample of section 5")
            yield PageOnly([heading, *landscape(result.counterexample)])
        return
    undecided = [i for i, entry in enumerate(entries) if entry.verdict == "undecided"]
    if not undecided:
        yield Text(paper.OPENING)
    caption = (
        "The counterexample of section 5. Each forecast nudges the outcome toward ½, so "
        "only forecasts near ½ are calibrated, and those have the worst risk."
    )
    yield PageOnly([*landscape(result.counterexample), Text(caption, quiet=True)])
    yield Heading("The paper's results")
    rows = [[entry.result, entry.verdict, entry.correction] for entry in entries]
    yield Table(["result", "verdict", "in short"], rows, undecided, complete=True, stacked=True)
    yield Heading("The claims behind each verdict")
    yield Text(paper.by_kind(claims))
    for entry in entries:
        title = f"{entry.result}: {len(entry.claims)} claim{'s' * (len(entry.claims) > 1)}"
        yield PageOnly([Folded(title, list(map(Derivation, entry.claims)))])
    yield TerminalOnly([_claims(claims), *map(Derivation, claims)])
    yield from _trust(claims)


def _trust(claims: list[ClaimRow]) -> Blocks:
    if not any("checked_by" in claim for claim in claims):
        yield Text(
            "Proved means for all values, given the textbook results that each claim names.",
            quiet=True,
        )
    elif any(
        claim["status"] != "undecided" and "coq" not in claim["checked_by"] for claim in claims
    ):
        yield Text(
            "Coq was not run. Each claim has a whole proof or refutation in Coq, but only its "
            "algebra was checked on this machine. For the rest, install Coq "
            "(apt-get install coq) and run perfcal prove --coq."
        )
    elif any(claim["status"] != "undecided" for claim in claims):
        yield Text(
            "Coq checked each proof and refutation in full, from its standard library's axioms "
            "of the reals and of classical logic alone."
        )


def blocks(result: Proofs) -> Blocks:
    return the_paper(result)
