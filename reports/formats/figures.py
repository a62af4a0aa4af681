"""The plots, as SVG to put straight into a page."""

import io
import re
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from perfcal.reports.document import harmless
from perfcal.verify.results.audits import GroupAudit, KernelAudit
from perfcal.verify.results.certification import Certificate
from perfcal.verify.results.common import Result
from perfcal.verify.results.paper import Landscape, Simulation

BLUE, RED, GREY = "#1f5fa8", "#b3261e", "#6b7280"

_STYLE: Any = {
    "svg.fonttype": "none",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_FLOOR, _CEILING = 1e-18, 1e100  # what an axis can show
_GROUPS = 14


def _regret(axes: Axes, result: Certificate | KernelAudit) -> None:
    if not (curve := result.curve):
        return
    marker = "o" if len(curve["rounds"]) < 30 else ""
    regret, bound = np.minimum([curve["regret"], curve["bound"]], _CEILING)
    axes.plot(curve["rounds"], bound, color=GREY, lw=4, alpha=0.45, label="bound", marker=marker)
    axes.plot(curve["rounds"], regret, color=BLUE, label="regret", marker=marker, ms=4)
    axes.set(xlabel="round", ylabel="regret", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.legend()


def _short(name: str) -> str:
    name = harmless(name)
    return name if len(name) <= 24 else f"{name[:9]}…{name[-14:]}"


def _nearest(axes: Axes, result: Certificate, relative: bool) -> None:
    curves = [(one["test"], curve) for one in result.approaches[:5] if (curve := one["curve"])]
    for name, curve in curves:
        regret = np.divide(curve["regret"], np.maximum(curve["bound"], _FLOOR) if relative else 1)
        axes.plot(
            curve["rounds"],
            np.minimum(regret, _CEILING),
            lw=1.2,
            label=_short(name).replace("$", ""),
        )
    bound = dict(pair for _, c in curves for pair in zip(c["rounds"], c["bound"], strict=True))
    limits = [1.0 if relative else min(bound[t], _CEILING) for t in sorted(bound)]
    axes.plot(sorted(bound), limits, color=GREY, lw=4, alpha=0.45, label="bound")
    axes.set(xlabel="round", xscale="log", ylim=(0, None))
    axes.set_ylabel("share of the bound" if relative else "regret")
    if not relative:
        axes.legend(fontsize=8, loc="upper left")


def _approaches(axes: Axes, result: Certificate) -> None:
    _nearest(axes, result, relative=False)


def _shares(axes: Axes, result: Certificate) -> None:
    _nearest(axes, result, relative=True)


def _defects(axes: Axes, result: Certificate | KernelAudit) -> None:
    if not (curve := result.curve):
        return
    tolerance = result.tolerance
    defects = np.clip(curve["score"], _FLOOR, _CEILING)
    colours = [RED if one > tolerance else BLUE for one in curve["score"]]
    axes.scatter(curve["rounds"], defects, c=colours, s=30 if len(defects) < 30 else 6)
    axes.axhline(np.clip(tolerance, _FLOOR, _CEILING), color=GREY, ls="--", label="tolerance")
    axes.set(xlabel="round", ylabel="defect (0 is drawn at the bottom)", yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)


def _broken_at_jumps(x: list[float], y: list[float], by: list[float]) -> tuple[Any, Any]:
    """Leave a gap where `by` jumps between two forecasts that are next to each other."""
    jumps = np.flatnonzero((np.diff(x) < 1e-6) & (np.abs(np.diff(by)) > 1e-4)) + 1
    return np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)


def _map(axes: Axes, data: Landscape) -> None:
    forecasts, means = data["forecasts"], data["mean_outcomes"]
    if np.abs(np.subtract(means, forecasts)).max() < 0.05:  # too near the diagonal to see
        means, label, ideal = (
            np.subtract(means, forecasts).tolist(),
            "mean outcome − forecast",
            [0, 0],
        )
    else:
        label, ideal = "mean outcome", [0, 1]
    axes.plot([0, 1], ideal, color=GREY, ls="--", label="calibrated")
    axes.plot(*_broken_at_jumps(forecasts, means, means), color=BLUE, lw=2)
    axes.set(xlabel="forecast", ylabel=label)
    axes.legend()


def _risk(axes: Axes, data: Landscape) -> None:
    axes.plot(*_broken_at_jumps(data["forecasts"], data["risks"], data["risks"]), color=BLUE, lw=2)
    axes.set(xlabel="forecast", ylabel="risk", ylim=(0, None))


def _calibration(axes: Axes, result: Simulation) -> None:
    curve = result.curve
    errors = np.maximum(curve["calibration_error"], 1e-12)
    axes.loglog(curve["rounds"], curve["bound"], color=GREY, ls="--", label="bound")
    axes.loglog(curve["rounds"], errors, color=BLUE, marker="o", ms=3, label="error")
    axes.set(xlabel="rounds of training", ylabel="calibration error")
    axes.legend()


def _learning(axes: Axes, result: Simulation) -> None:
    axes.axhline(result.worst_risk, color=RED, ls="--", label="worst")
    axes.semilogx(
        result.curve["rounds"], result.curve["risk"], color=BLUE, marker="o", ms=3, label="K29"
    )
    axes.axhline(result.best_risk, color=GREY, ls="--", label="best")
    axes.set(xlabel="rounds of training", ylabel="risk", ylim=(0, None))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0, ncols=3)


def _reliability(axes: Axes, result: GroupAudit) -> None:
    """Where most forecasts are near 0 or 1, the ends are drawn in finer levels, as log odds."""
    shown = [one for one in result.tests if one["kind"] == "level"]
    tails = [one for one in result.tests if one["kind"] == "tail"]
    total, floor = sum(one["rows"] for one in shown), 0.0
    if sum(one["rows"] for one in tails) > 0.7 * total:
        shown = [*tails, *(one for one in shown if 0.1 <= one["mean_forecast"] < 0.9)]
        gaps = [min(one["mean_forecast"], 1 - one["mean_forecast"]) for one in shown]
        floor = max(1e-7, min([*filter(None, gaps), 0.01]) / 5)
        axes.set(xscale="logit", yscale="logit")
    drawn = []
    for test in shown:
        shifts = np.array([0, test["within"], test["within_low"], test["within_high"]])
        p, mean, low, high = (test["mean_forecast"] + shifts).clip(floor, 1 - floor)
        colour = RED if test["flagged"] else BLUE
        axes.plot([p, p], [low, high], color=colour, alpha=0.5)
        axes.plot(p, mean, "o", color=colour, ms=2.5 + 10 * (test["rows"] / total) ** 0.5)
        drawn += [p, low, high]
    ends = [min(drawn), max(drawn)] if floor else [0, 1]
    axes.plot(ends, ends, color=GREY, ls="--")
    axes.set(xlabel="mean forecast", ylabel="mean outcome")
    if floor:
        small = [10.0**-k for k in range(7, 0, -1)]
        ticks = [t for t in (*small, 0.5, *(1 - t for t in small[::-1])) if ends[0] <= t <= ends[1]]
        ticks = ticks[:: 1 + len(ticks) // 7] if len(ticks) > 1 else ends
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks(ticks, [f"{100 * t:.{2 if t < 0.5 else 7}g}%" for t in ticks])
            axis.set_ticks([], minor=True)


def _drift(axes: Axes, result: GroupAudit) -> None:
    if not (curve := result.drift):
        return
    for test in result.tests:
        if test["kind"] == "drift" and test["flagged"]:
            axes.axvspan(*curve["stretches"][test["name"]], color=RED, alpha=0.1, lw=0)
    axes.axhline(0, color=GREY, ls="--")
    axes.plot(curve["rows"], curve["excess"], color=BLUE)
    at = np.unique(np.searchsorted(curve["rows"], np.linspace(0, curve["rows"][-1], 3)))
    labels = [harmless(curve["times"][i])[:16] for i in at]
    axes.set_xticks([curve["rows"][i] for i in at], labels, parse_math=False, fontsize=9)
    axes.set(xlabel="time (flagged stretches are shaded)", ylabel="running sum of y − p")


def _groups(axes: Axes, result: GroupAudit) -> None:
    groups = [one for one in result.tests if one["kind"] in ("band", "group", "pair")]
    if any(one["kind"] == "band" for one in groups):  # single values of a number show nothing
        groups = [one for one in groups if one["rows"] >= 20 or one["flagged"]]
    shown = groups[:_GROUPS]
    for row, test in enumerate(shown):
        colour = RED if test["flagged"] else BLUE
        axes.plot([test["within_low"], test["within_high"]], [row, row], color=colour, alpha=0.5)
        axes.plot(test["within"], row, "o", color=colour, ms=5)
    names = [_short(test["name"]) for test in shown]
    axes.set_yticks(range(len(shown)), names, parse_math=False, fontsize=9)
    axes.axvline(0, color=GREY, ls="--")
    more = f" ({len(shown)} of {len(groups):,} groups)" if len(groups) > len(shown) else ""
    axes.set(xlabel=f"mean y − p{more}", ylim=(len(shown) - 0.5, -0.5))


_DRAW: dict[str, Callable[[Axes, Any], None]] = {
    draw.__name__.lstrip("_"): draw
    for draw in (
        _regret,
        _approaches,
        _shares,
        _defects,
        _map,
        _risk,
        _calibration,
        _learning,
        _reliability,
        _drift,
        _groups,
    )
}


def svg(data: Result | Landscape, *names: str) -> str:
    """A whole SVG file with the named plots side by side."""
    stream, salt = io.StringIO(), {"svg.hashsalt": " ".join(names)}
    with matplotlib.rc_context(_STYLE | salt), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, in its own fonts
        figure = Figure(figsize=(4.4 * len(names), 3.1), layout="constrained")
        for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
            _DRAW[name](axes, data)
        figure.savefig(
            stream, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
        )
    return stream.getvalue()[stream.getvalue().index("<svg") :]


def inline(data: Result | Landscape, name: str) -> str:
    """The same for a page, which needs neither namespaces nor the names of groups."""
    opening, _, rest = svg(data, name).partition(">")
    return (
        re.sub(r' xmlns(:\w+)?="[^"]*"', "", opening) + ">" + re.sub(r'<g id="[^"]*"', "<g", rest)
    )
