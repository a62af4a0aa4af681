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
    yield Figure("learning", result, "Its risk, beside the best and the worst fixed forecast.")
    if result.stability_gap is not None:
        caption = (
            "How much better the best constant forecast fits the outcomes that it brings about."
        )
        yield Figure("stability", result, caption)


def _table(result: Simulation) -> Table:
    curve = result.curve
    path = {"path error": curve.get("path_error", [])}
    deployed = {"calibration error": curve["calibration_error"]}
    columns = {**(path if result.remembers else deployed), "sharp bound": curve["bound"]}
    columns |= deployed | {"risk": curve["risk"], "stability gap": curve.get("stability_gap", [])}
    columns = {name: values for name, values in columns.items() if values}
    rows = [
        [f"{n:,}", *(f"{v[i]:{'.4f' if name == 'risk' else '.3g'}}" for name, v in columns.items())]
        for i, n in enumerate(curve["rounds"])
        if str(n).rstrip("0") == "1" or n == result.rounds
    ]
    return Table(["rounds", *columns], rows)


def blocks(result: Simulation) -> Blocks:
    yield _table(result)
    among = "a grid of forecasts for each x" if result.exact else "constant forecasts"
    yield Text(
        f"The best risk is {result.best_risk:.4f} and the worst "
        f"{result.worst_risk:.4f}, among {among}."
    )
    paper = "" if result.paper_bound is None else f" The paper's bound is {result.paper_bound:.3g}."
    yield Text(f"The sharp bound holds with probability {1 - result.delta:.10g}.{paper}")
    if result.remembers:
        yield Text(
            "This world remembers, so the bound covers the rounds of training and not the deployed "
            "predictor (claims stateful-path and stateful-batch)."
        )
    if result.forecaster:
        yield Text("The bound uses the regret that this forecaster had, so it is no pass.")
    if result.exact:
        yield Text("The error and the risk are exact for this predictor: they are not sampled.")
    else:
        spans = [
            "{:.4f} to {:.4f}".format(*interval)
            for interval in (result.calibration_interval, result.risk_interval)
        ]
        yield Text(f"Sampled, at 95%: the error is {spans[0]}, and the risk {spans[1]}.")
    yield from learning(result)
    yield PageOnly([Heading("The world"), *landscape(result.landscape)])
    yield Text(
        f"Forecaster {result.forecaster or 'K29'}, world {result.world}, "
        f"kernel {result.kernel or 'your own'}, seed {result.seed}.",
        quiet=True,
    )
