"""What the report of `measure` says."""

from perfcal.reports.document import Blocks, Figure, Table, Text
from perfcal.verify.results.measurement import Measured, Measurement


def _law(target: Measured) -> str:
    if (growth := target["growth"]) is None:
        return "-"
    rounds, value = target["curve"]["rounds"][-1], target["curve"]["value"][-1]
    return f"{value / rounds ** round(growth, 2):.3g} T^{round(growth, 2) + 0.0:.2f}"


def blocks(result: Measurement) -> Blocks:
    targets = result.targets
    columns = [
        [f"{v:.4g}" if v < 1e308 else "inf" for v in target["curve"]["value"]] for target in targets
    ]
    rows = [
        [f"{t:,}", *row] for t, *row in zip(targets[0]["curve"]["rounds"], *columns, strict=True)
    ]
    rows.append(["grows like", *map(_law, targets)])
    yield Table(["rounds", *(target["name"] for target in targets)], rows, complete=True)
    yield Text(
        "Each value was reached by a real game, so it is a lower bound on the worst case. The "
        "growth is fitted to the last four lengths, and may not last."
    )
    if slow := [target["name"] for target in targets if target["cut_short"]]:
        yield Text(f"Too slow for the whole budget: {', '.join(slow)}.")
    yield Figure(
        "growth", result, "The largest value found at each length. A power of T is a line."
    )
    setting = f"{result.game}, budget {result.budget}, seed {result.seed}"
    yield Text(f"Measured: {' '.join(result.of.split())}; {setting}.", quiet=True)
