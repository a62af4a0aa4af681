"""What the report of `certify` says."""

from perfcal.reports.content import evidence
from perfcal.reports.document import (
    Blocks,
    Heading,
    PageOnly,
    Table,
    Text,
)
from perfcal.verify.results.certification import Certificate


def blocks(result: Certificate) -> Blocks:
    coverage = result.coverage
    if result.witness:
        yield from evidence.witness(result.witness)
    yield from map(Text, result.causes)
    if batch := result.batch:
        header = [
            "world",
            "runs",
            "past sharp bound",
            "past paper's",
            "worst error",
            "bound",
            "p-value",
        ]
        rows = []
        for w in batch["worlds"]:
            figures = w["runs"], w["failures"], w["paper_failures"], w["error"], w["bound"]
            rows.append([w["name"], *(f"{one:.3g}" for one in (*figures, w["p_value"]))])
        yield Table(
            header, rows, [i for i, w in enumerate(batch["worlds"]) if w["status"] != "holds"]
        )
    if result.verdict == "holds":
        what = "defect" if result.kernel or not result.tests else "regret, as a share of its bound,"
        worst = "" if batch else f" The largest {what} was {coverage['worst']:.3g}."
        yield Text(
            f"The longest game had {coverage['longest']:,} rounds.{worst} "
            "This is a test, not a proof."
        )
        if coverage["cut_short"]:
            yield Text(
                "The target was too slow for the whole budget, so it got fewer and shorter games."
            )
    yield from evidence.curves(result)
    yield PageOnly([Heading("What was checked"), evidence.checks(result.checks)])
    outcomes = "0 or 1" if result.binary else "in [0, 1]"
    x = f"x of length {result.dim} ({result.domain})" if result.dim else "no features"
    setting = f"{x}, outcomes {outcomes}, budget {result.budget}, seed {result.seed}"
    yield Text(f"{result.target['name']}: {evidence.terms(result)}; {setting}.", quiet=True)
    yield evidence.trust(result)
