"""The plots of an audit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from perfcal.reports.document import harmless
from perfcal.reports.formats.plot_style import BLUE, GREY, ORANGE, RED, in_legend, short
from perfcal.verify.results.audits import TOP_LABEL, GroupAudit, TestRow

_GROUPS = 14
_LONGEST_NAME = 36  # room for a level and a band with both its cuts
_CLASS_COLOURS = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#9467bd", "#8c564b", "#e377c2"),
    *("#17becf", "#bcbd22", "#000000", "#393b79", "#98df8a", "#f2c200"),
)
"""None is red, which means flagged, or the grey of the diagonal."""


def _of_kind(result: GroupAudit, kind: str, of: str = TOP_LABEL) -> list[TestRow]:
    return [
        test for test in result.tests if test["kind"] == kind and test.get("of", TOP_LABEL) == of
    ]


def _count(rows: int) -> str:
    if rows < 1000:
        return str(rows)
    size, unit = (rows / 1e6, "M") if rows >= 1e6 else (rows / 1e3, "k")
    return f"{size:.{1 if size < 10 else 0}f}{unit}"


def _histogram(axes: Axes, bars: list[float]) -> None:
    """Along the foot of the plot, behind the points."""
    heights, edges = np.divide(bars, max(bars)) * 0.17, np.linspace(0, 1, len(bars) + 1)
    axes.bar(edges[:-1], heights, np.diff(edges) * 0.9, -0.22, align="edge", color=GREY, alpha=0.5)
    axes.set(ylim=(-0.22, 1.05), yticks=np.linspace(0, 1, 6))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1, 0))


def reliability(axes: Axes, result: GroupAudit) -> None:
    """Where most forecasts are near 0 or 1, the ends are drawn in finer levels, as log odds."""
    shown, tails = (_of_kind(result, kind) for kind in ("level", "tail"))
    total, floor = sum(test["rows"] for test in shown), 0.0
    if sum(test["rows"] for test in tails) > 0.7 * total:
        shown = [*tails, *(test for test in shown if 0.1 <= test["mean_forecast"] < 0.9)]
        gaps = [min(test["mean_forecast"], 1 - test["mean_forecast"]) for test in shown]
        floor = max(1e-7, min([*filter(None, gaps), 0.01]) / 5)
        axes.set(xscale="logit", yscale="logit")
    drawn = []
    for test in shown:
        shifts = np.array([0, test["within"], test["within_low"], test["within_high"]])
        p, mean, low, high = (test["mean_forecast"] + shifts).clip(floor, 1 - floor)
        colour = RED if test["flagged"] else BLUE
        axes.plot([p, p], [low, high], color=colour, alpha=0.5)
        axes.plot(p, mean, "o", color=colour, ms=2.5 + 10 * (test["rows"] / total) ** 0.5)
        axes.annotate(
            _count(test["rows"]), (p, mean), (5, -9), textcoords="offset points", size=7, c=GREY
        )
        drawn += [p, mean] if test["rows"] > total / 1000 else []
    ends = [0.0, 1.0]
    if floor:  # a few rows have an interval that would squeeze all the rest into a corner
        odds = [v / (1 - v) * by for v, by in ((min(drawn), 1 / 3), (max(drawn), 3))]
        ends = [ratio / (1 + ratio) for ratio in odds]
        axes.set(xlim=ends, ylim=ends)
    axes.plot(ends, ends, color=GREY, ls="--")
    axes.set(xlabel="forecast", ylabel="happened")
    if own := result.group_curve:
        points = np.clip([own["forecasts"], own["outcomes"]], floor, 1 - floor)
        label = in_legend(own["name"])
        axes.plot(*points, color=ORANGE, marker="s", ms=3, lw=1.2, label=label)
        axes.legend(fontsize=8, loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)
    if floor:
        at = np.clip([test["mean_forecast"] for test in shown], floor, 1 - floor)
        heights = (
            np.array([test["rows"] for test in shown]) * 0.12 / max(test["rows"] for test in shown)
        )
        axes.vlines(at, 0, heights, GREY, lw=9, alpha=0.5, transform=axes.get_xaxis_transform())
    elif result.figures:
        _histogram(axes, result.figures["histogram"])
    if floor:
        small = [10.0**-k for k in range(7, 0, -1)]
        ticks = [t for t in (*small, 0.5, *(1 - t for t in small[::-1])) if ends[0] <= t <= ends[1]]
        ticks = ticks[:: 1 + len(ticks) // 7] if len(ticks) > 1 else ends
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_ticks(ticks, [f"{100 * t:.{2 if t < 0.5 else 7}g}%" for t in ticks])
            axis.set_ticks([], minor=True)


def by_class(axes: Axes, result: GroupAudit) -> None:
    """The classes with the largest errors, where there are many."""
    worst = dict.fromkeys(test["of"] for test in result.tests if test["of"] != TOP_LABEL)
    chosen = list(worst)[: len(_CLASS_COLOURS)]
    shown = [of for of in result.slopes if of in chosen]  # in the order of the classes
    for of, colour in zip(shown, _CLASS_COLOURS, strict=False):
        tests = sorted(_of_kind(result, "level", of), key=lambda test: test["mean_forecast"])
        tests = [test for test in tests if test["rows"] >= 10 or test["flagged"]]
        points = [(test["mean_forecast"], test["mean_forecast"] + test["within"]) for test in tests]
        label = in_legend(of.removeprefix("class "))
        axes.plot(*np.reshape(points, (-1, 2)).T, "o-", color=colour, ms=3, lw=1.2, label=label)
        for test, point in zip(tests, points, strict=True):
            if test["flagged"]:
                axes.plot(*point, "o", ms=8, color=RED, mfc="none")
    axes.plot([0, 1], [0, 1], color=GREY, ls="--")
    axes.set(xlabel="forecast", ylabel="happened")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1, 0))
    title = f"worst {len(shown)} of {len(worst):,}" if len(shown) < len(worst) else None
    axes.legend(fontsize=8, title=title, title_fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))


def drift(axes: Axes, result: GroupAudit) -> None:
    if not (curve := result.drift):
        return
    of = curve.get("of", TOP_LABEL)
    flagged = [test for test in _of_kind(result, "drift", of) if test["flagged"]]
    for test in flagged:
        name = test["name"].removeprefix(f"{of}: ")
        axes.axvspan(*curve["stretches"][name], color=RED, alpha=0.1, lw=0)
    if "band" in curve:
        below, above = curve["band"]
        axes.fill_between(curve["rows"], below, above, color=GREY, alpha=0.2, lw=0)
    axes.axhline(0, color=GREY, ls="--")
    axes.plot(curve["rows"], curve["excess"], color=BLUE)
    at = np.unique(np.searchsorted(curve["rows"], np.linspace(0, curve["rows"][-1], 3)))
    labels = [harmless(curve["times"][i])[:16] for i in at]
    axes.set_xticks([curve["rows"][i] for i in at], labels, parse_math=False, fontsize=9)
    axes.set(xlabel="time" + " (flagged stretches are red)" * bool(flagged))
    axes.set(ylabel="happened − expected")


def by_group(axes: Axes, result: GroupAudit) -> None:
    groups = [test for test in result.tests if test["kind"] in ("band", "group", "pair")]
    if any(test["kind"] == "band" for test in groups):  # single values of a number show nothing
        groups = [test for test in groups if test["rows"] >= 20 or test["flagged"]] or groups
    shown = groups[:_GROUPS]
    for row, test in enumerate(shown):
        colour = RED if test["flagged"] else BLUE
        axes.plot([test["within_low"], test["within_high"]], [row, row], color=colour, alpha=0.5)
        axes.plot(test["within"], row, "o", color=colour, ms=5)
    names = [short(test["name"].removeprefix("quantile "), _LONGEST_NAME) for test in shown]
    axes.set_yticks(range(len(shown)), names, parse_math=False, fontsize=9)
    axes.axvline(0, color=GREY, ls="--")
    more = f" ({len(shown)} of {len(groups):,} groups)" if len(groups) > len(shown) else ""
    axes.set(xlabel=f"gap in points{more}", ylim=(len(shown) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(
        lambda value, _: f"{100 * value:+.3g}" if abs(value) > 1e-9 else "0"
    )
