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
    Counterexample,
    Proofs,
    Step,
)

_METHODS = {
    "assumed": "assumed",
    "trusted": "taken on trust",
    "sympy": "by sympy",
    "z3": "by Z3",
    "printed": "as printed",
    "induction": "by induction",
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


def claims_table(result: Proofs | Check) -> Blocks:
    claims = result.claims
    rows = [
        [one["id"], one["status"], f"see {one['corrected']}" if one["corrected"] else ""]
        for one in claims
    ]
    marked = [i for i, one in enumerate(claims) if one["status"] != one["recorded"]]
    yield Table(["claim", "status", "correction"], rows, marked, complete=True)
    yield Text(
        "Proved means for all values, given the textbook results that each claim names.", quiet=True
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
