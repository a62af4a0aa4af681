"""What the report of `simulate` says."""

from perfcal.reports.document import (
    Blocks,
    Figure,
    Heading,
    PageOnly,
    Table,
    Text,
)
from perfcal.verify.results.paper import (
    Landscape,
    Simulation,
)


def landscape(data: Landscape) -> Blocks:
    yield Figure("map", data, "The mean outcome that each forecast brings about.")
    yield Figure("risk", data, "The risk E (y − p)² of each fixed forecast.")


def learning(result: Simulation) -> Blocks:
    yield Figure(
        "calibration", result, "The batch predictor's calibration error, and its sharp bound."
    )
    yield Figure("learning", result, "Its risk, between the best and the worst possible.")


def blocks(result: Simulation) -> Blocks:
    curve = result.curve
    columns = zip(
        curve["rounds"], curve["calibration_error"], curve["bound"], curve["risk"], strict=True
    )
    shown = [row for row in columns if str(row[0]).rstrip("0") == "1" or row[0] == result.rounds]
    rows = [
        [f"{n:,}", f"{error:.3g}", f"{bound:.3g}", f"{risk:.4f}"] for n, error, bound, risk in shown
    ]
    yield Table(["rounds", "calibration error", "sharp bound", "risk"], rows)
    among = "a grid of forecasts for each x" if result.exact else "constant forecasts"
    yield Text(
        f"The best risk is {result.best_risk:.4f} and the worst "
        f"{result.worst_risk:.4f}, among {among}."
    )
    paper = "" if result.paper_bound is None else f" The paper's bound is {result.paper_bound:.3g}."
    yield Text(f"The sharp bound holds with probability {1 - result.delta:.10g}.{paper}")
    if result.exact:
        yield Text("The error and the risk are exact for this predictor: they are not sampled.")
    else:
        spans = [
            "{:.4f} to {:.4f}".format(*one)
            for one in (result.calibration_interval, result.risk_interval)
        ]
        yield Text(f"Sampled, at 95%: the error is {spans[0]}, and the risk {spans[1]}.")
    yield from learning(result)
    yield PageOnly([Heading("The world"), *landscape(result.landscape)])
    yield Text(
        f"World {result.world}, kernel {result.kernel or 'your own'}, seed {result.seed}.",
        quiet=True,
    )
