"""The figures in an audit's report that play no part in its verdict."""

from perfcal.reports.content.findings import percent
from perfcal.reports.document import Blocks, Heading, Table, Text
from perfcal.verify.results.audits import Figures, GroupAudit, IntervalFigures


def figures(result: GroupAudit) -> Blocks:
    if not result.figures:
        yield Text(f"The Brier score is {result.brier:.4f}.")
        return
    if result.intervals:
        rows = _of_intervals(result.intervals)
    elif result.is_about_coverage:
        rows = _of_quantiles(result.levels, result.pinball_losses)
    else:
        rows = _of_probabilities(result, result.figures)
    if rows:
        yield Heading("Descriptive figures, which play no part in the verdict")
        yield Table(["figure", "value", "reading"], rows, complete=True)


def _amount(value: float | None) -> str:
    if value is None:
        return "infinite"
    return f"{value:,.0f}" if 1000 <= value < 1e15 else f"{value:.4g}"


def _of_quantiles(levels: list[float], losses: list[float | None]) -> list[list[str]]:
    """A result of an older release has no losses."""
    rows = [
        [f"pinball loss at {level}", _amount(loss), ""]
        for level, loss in sorted(zip(levels, losses, strict=False))
    ]
    if len(losses) > 1:
        finite = [loss / len(losses) for loss in losses if loss is not None]
        rows.insert(
            0, ["mean pinball loss", _amount(sum(finite) if None not in losses else None), ""]
        )
    if rows:
        rows[0][2] = "in the outcome's unit; lower is better"
    return rows


def _of_intervals(found: IntervalFigures) -> list[list[str]]:
    rows = [
        ["outcomes below", percent(found["below"]), "the low end"],
        ["outcomes above", percent(found["above"]), "the high end"],
        ["empty intervals", percent(found["empty"]), "they cover nothing"],
        ["infinite intervals", percent(found["infinite"]), "at one end or both"],
    ]
    if found["widths"]:
        rows.append(["mean width", _amount(found["mean_width"]), "of the other intervals"])
    if len(covered := found["covered"]) > 1:
        by_width = f"{percent(covered[0])} to {percent(covered[-1])}"
        rows.append(["coverage by width", by_width, "narrowest to widest; not tested"])
    return rows


def _of_probabilities(result: GroupAudit, found: Figures) -> list[list[str]]:
    top, skill = " of the top label" if result.slopes else "", found["skill"]
    return [
        ["accuracy" if top else "base rate", percent(found["base_rate"]), ""],
        ["Brier score", f"{found['brier']:.4f}", _brier_convention(result)],
        ["Brier skill", "–" if skill is None else f"{skill:.3f}", "0 is the base rate's"],
        ["log loss", f"{found['log_loss']:.4f}", "in nats"],
        *_slope(found, top),
        [
            f"binned error (ECE){top}",
            f"{found['binned_error']:.4f}",
            "10 bins; luck keeps it above 0",
        ],
    ]


def _brier_convention(result: GroupAudit) -> str:
    if result.slopes:
        return "(y − p)² summed over the classes: 0 to 2"
    if result.source.get("trials"):
        return "(fraction − p)², each row by its trials: 0 to 1"
    return "the mean of (y − p)²: 0 to 1, and 0 is perfect"


def _slope(found: Figures, top: str) -> list[list[str]]:
    slope, reading = found["slope"], "below 1 is too extreme"
    rows = [[f"calibration slope{top}", "–" if slope is None else f"{slope:.2f}", reading]]
    if ends := found.get("slope_interval"):
        rows.append(["its 95% interval", f"{ends[0]:.2f} to {ends[1]:.2f}", "for one look"])
    if left_out := found.get("slope_left_out"):
        rows.append(["forecasts of 0 or 1", f"{left_out:,}", "left out of the slope"])
    return rows
