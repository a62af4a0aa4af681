"""The plots of an audit of quantiles or intervals."""

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from perfcal.reports.formats.plot_style import BLUE, GREY, RED
from perfcal.verify.results.audits import GroupAudit


def by_level(axes: Axes, result: GroupAudit) -> None:
    tests = [test for test in result.tests if test["kind"] == "overall"]
    tests.sort(key=lambda test: test["mean_forecast"])
    levels = [test["mean_forecast"] for test in tests]
    covered = [test["mean_forecast"] + test["within"] for test in tests]
    axes.plot([0, 1], [0, 1], color=GREY, ls="--")
    axes.plot(levels, covered, color=BLUE, lw=0.8, alpha=0.5)
    for test, level, fraction in zip(tests, levels, covered, strict=True):
        colour = RED if test["flagged"] else BLUE
        ends = [level + test["within_low"], level + test["within_high"]]
        axes.plot([level, level], ends, color=colour, alpha=0.5)
        axes.plot(level, fraction, "o", color=colour, ms=4)
    axes.set(xlabel="level of the quantile", ylabel="outcomes covered")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(PercentFormatter(1, 0))


def by_width(axes: Axes, result: GroupAudit) -> None:
    """The bands are evenly spaced, since each has about as many rows."""
    if not (found := result.intervals) or not result.coverage:
        return
    places = range(len(found["widths"]))
    axes.axhline(result.coverage, color=GREY, ls="--", label="promised")
    axes.plot(places, found["covered"], "o-", color=BLUE, label="covered")
    axes.set_xticks(places, [f"{width:.3g}" for width in found["widths"]])
    axes.set(xlabel="mean width of the intervals", ylabel="outcomes covered")
    fractions = [result.coverage, *found["covered"]]
    axes.set(
        xlim=(-0.5, len(places) - 0.5), ylim=(min(fractions) - 0.1, min(1.02, max(fractions) + 0.1))
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
    axes.legend(fontsize=8)
