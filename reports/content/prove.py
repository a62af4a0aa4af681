"""What the report of `prove` says."""

from perfcal.reports.content.simulate import landscape
from perfcal.reports.document import (
    Blocks,
    Derivation,
    Heading,
    PageOnly,
    Table,
    Text,
)
from perfcal.verify.results.paper import (
    Check,
    ClaimRow,
    Counterexample,
    Proofs,
    Step,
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


def reason(step: Step) -> str:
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
    return ", ".join(names.get(one, one) for one in claim.get("checked_by", ()))


def where(claim: ClaimRow) -> str:
    return claim["place"] + (f"; see {claim['corrected']}" if claim["corrected"] else "")


def claims_table(result: Proofs | Check) -> Blocks:
    claims = result.claims
    marked = [i for i, one in enumerate(claims) if one["status"] != one["recorded"]]
    rows = [
        [one["id"], one["status"], checkers(one), f"{one['statement']} ({where(one)})"]
        for one in claims
    ]
    yield Table(
        ["claim", "status", "checked here by", "statement"],
        rows,
        marked,
        complete=True,
        stacked=True,
    )
    if not any("checked_by" in one for one in claims):
        yield Text(
            "Proved means for all values, given the textbook results that each claim names.",
            quiet=True,
        )
    elif any(one["status"] == "proved" and "coq" not in one["checked_by"] for one in claims):
        yield Text(
            "Coq was not run. Each proved claim has a whole proof in Coq, but only its algebra was "
            "checked on this machine. For the rest, install Coq (apt-get install coq) and run "
            "perfcal prove --coq."
        )
    elif any(one["status"] == "proved" for one in claims):
        yield Text(
            "Coq checked each proved claim in full, from its standard library's axioms of the "
            "reals and of classical logic alone."
        )


def derivations(result: Proofs | Check) -> Blocks:
    yield PageOnly([Heading("Derivations")])
    yield from map(Derivation, result.claims)


def blocks(result: Proofs) -> Blocks:
    yield from claims_table(result)
    yield from derivations(result)
    if any(one["id"].startswith("theorem-5.1") for one in result.claims):
        yield PageOnly(
            [Heading("The counterexample of section 5"), *landscape(result.counterexample)]
        )
