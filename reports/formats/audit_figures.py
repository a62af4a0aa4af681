"""The plots of an audit."""

import numpy as np
from matplotlib.axes import Axes

from perfcal.reports.document import harmless
from perfcal.reports.formats.plot_style import BLUE, GREY, RED, short
from perfcal.verify.results.audits import GroupAudit

_GROUPS = 14


def reliability(axes: Axes, result: GroupAudit) -> None:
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
        drawn += [p, mean] if test["rows"] > total / 1000 else []
    ends = [0.0, 1.0]
    if floor:  # a few rows have an interval that would squeeze all the rest into a corner
        odds = [v / (1 - v) * by for v, by in ((min(drawn), 1 / 3), (max(drawn), 3))]
        ends = [one / (1 + one) for one in odds]
        axes.set(xlim=ends, ylim=ends)
    axes.plot(ends, ends, color=GREY, ls="--")
    axes.set(xlabel="mean forecast", ylabel="mean outcome")
    if floor:
        small = [10.0**-k for k in range(7, 0, -1)]
        ticks = [t for t in (*small, 0.5, *(1 - t for t in small[::-1])) if ends[0] <= t <= ends[1]]
        ticks = ticks[:: 1 + len(ticks) // 7] if len(ticks) > 1 else ends
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks(ticks, [f"{100 * t:.{2 if t < 0.5 else 7}g}%" for t in ticks])
            axis.set_ticks([], minor=True)


def drift(axes: Axes, result: GroupAudit) -> None:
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


def by_group(axes: Axes, result: GroupAudit) -> None:
    groups = [one for one in result.tests if one["kind"] in ("band", "group", "pair")]
    if any(one["kind"] == "band" for one in groups):  # single values of a number show nothing
        groups = [one for one in groups if one["rows"] >= 20 or one["flagged"]]
    shown = groups[:_GROUPS]
    for row, test in enumerate(shown):
        colour = RED if test["flagged"] else BLUE
        axes.plot([test["within_low"], test["within_high"]], [row, row], color=colour, alpha=0.5)
        axes.plot(test["within"], row, "o", color=colour, ms=5)
    names = [short(test["name"]) for test in shown]
    axes.set_yticks(range(len(shown)), names, parse_math=False, fontsize=9)
    axes.axvline(0, color=GREY, ls="--")
    more = f" ({len(shown)} of {len(groups):,} groups)" if len(groups) > len(shown) else ""
    axes.set(xlabel=f"mean y − p{more}", ylim=(len(shown) - 0.5, -0.5))
