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
from numpy.typing import ArrayLike, NDArray

from perfcal.reports.formats.audit_figures import by_class, by_group, drift, reliability
from perfcal.reports.formats.coverage_figures import by_level, by_width
from perfcal.reports.formats.plot_style import BLUE, GREY, ORANGE, RED, in_legend, short
from perfcal.verify.results.audits import KernelAudit
from perfcal.verify.results.certification import Certificate
from perfcal.verify.results.common import Result
from perfcal.verify.results.measurement import Measurement
from perfcal.verify.results.paper import Landscape, Simulation

_STYLE: Any = {
    "svg.fonttype": "none",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
_FLOOR, _CEILING = 1e-18, 1e100  # what an axis can show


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


def _sides(axes: Axes, result: Certificate | KernelAudit) -> None:
    if not (curve := result.curve):
        return
    marker = "o" if len(curve["rounds"]) < 30 else ""
    sides = np.array([curve["regret"], curve["bound"]])
    lower, upper = np.where(abs(sides) < _CEILING, sides, np.nan)
    axes.plot(
        curve["rounds"], upper, color=GREY, lw=4, alpha=0.45, label="the limit", marker=marker
    )
    axes.plot(curve["rounds"], lower, color=BLUE, label="the side it limits", marker=marker, ms=4)
    if result.witness:
        last = f"broken{'' if np.isfinite(lower[-1] - upper[-1]) else ': a side is infinite'}"
        axes.axvline(curve["rounds"][-1], color=RED, ls=":", label=last)
    axes.set(xlabel="round")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.legend(fontsize=9)


def _nearest(axes: Axes, result: Certificate, relative: bool) -> None:
    curves = [
        (approach["test"], curve)
        for approach in result.approaches[:5]
        if (curve := approach["curve"])
    ]
    for name, curve in curves:
        regret = np.divide(curve["regret"], np.maximum(curve["bound"], _FLOOR) if relative else 1)
        regret = np.array(curve.get("share", regret)) if relative else regret
        axes.plot(
            curve["rounds"],
            np.clip(regret, -_CEILING, _CEILING),
            lw=1.2,
            label=short(name).replace("$", ""),
        )
    bound = dict(pair for _, c in curves for pair in zip(c["rounds"], c["bound"], strict=True))
    limits = [1.0 if relative else min(bound[t], _CEILING) for t in sorted(bound)]
    axes.plot(sorted(bound), limits, color=GREY, lw=4, alpha=0.45, label="bound")
    axes.set(xlabel="round", xscale="log")
    axes.set_ylabel("share of the bound" if relative else "value")
    if not relative:
        axes.legend(fontsize=8, loc="upper left")


def _approaches(axes: Axes, result: Certificate) -> None:
    _nearest(axes, result, relative=False)


def _shares(axes: Axes, result: Certificate) -> None:
    _nearest(axes, result, relative=True)


def _on_a_log_scale(numbers: list[float]) -> NDArray[np.float64]:
    """NaN, which is not drawn, for those that have no place on it."""
    values = np.array(numbers)
    return np.where((values > _FLOOR) & (values < _CEILING), values, np.nan)


def _growth(axes: Axes, result: Measurement) -> None:
    for target in result.targets:
        curve = target["curve"]
        label = in_legend(target["name"])
        label += "" if target["growth"] is None else f": exponent {target['growth']:.2f}"
        values = _on_a_log_scale(curve.get("mean", curve["value"]))
        (line,) = axes.plot(curve["rounds"], values, marker="o", ms=3, label=label)
        if "mean" in curve:
            low, colour = _on_a_log_scale(curve["value"]), line.get_color()
            axes.fill_between(curve["rounds"], low, values, color=colour, alpha=0.15, lw=0)
    if any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        axes.set(xscale="log", yscale="log")
    axes.set(xlabel="rounds", ylabel=f"largest {'mean' if result.expected else 'value'} found")
    axes.legend(fontsize=8)


def _defects(axes: Axes, result: Certificate | KernelAudit) -> None:
    if not (curve := result.curve):
        return
    tolerance = result.tolerance
    defects = np.clip(curve["score"], _FLOOR, _CEILING)
    colours = [RED if score > tolerance else BLUE for score in curve["score"]]
    axes.scatter(curve["rounds"], defects, c=colours, s=30 if len(defects) < 30 else 6)
    axes.axhline(np.clip(tolerance, _FLOOR, _CEILING), color=GREY, ls="--", label="tolerance")
    axes.set(xlabel="round", ylabel="defect (0 is drawn at the bottom)", yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0)


def _broken_at_jumps(
    x: list[float], y: list[float], by: list[float]
) -> tuple[ArrayLike, ArrayLike]:
    """Leave a gap where `by` jumps between two forecasts that are next to each other."""
    jumps = np.flatnonzero((np.diff(x) < 1e-6) & (np.abs(np.diff(by)) > 1e-4)) + 1
    return np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)


def _map(axes: Axes, data: Landscape) -> None:
    forecasts, means = data["forecasts"], data["mean_outcomes"]
    if np.abs(np.subtract(means, forecasts)).max() < 0.05:  # too near the diagonal to see
        means = np.subtract(means, forecasts).tolist()
        label = "mean outcome − forecast"
        ideal = [0, 0]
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
    axes.loglog(
        curve["rounds"],
        errors,
        color=BLUE,
        marker="o",
        ms=3,
        label="deployed" if result.remembers else "error",
    )
    if result.remembers:
        along = np.maximum(curve["path_error"], 1e-6)
        axes.loglog(curve["rounds"], along, color=ORANGE, marker="s", ms=3, label="along the path")
    axes.set(xlabel="rounds of training", ylabel="calibration error")
    axes.legend()


def _learning(axes: Axes, result: Simulation) -> None:
    axes.axhline(result.worst_risk, color=RED, ls="--", label="worst")
    axes.semilogx(
        result.curve["rounds"], result.curve["risk"], color=BLUE, marker="o", ms=3, label="trained"
    )
    axes.axhline(result.best_risk, color=GREY, ls="--", label="best")
    axes.set(xlabel="rounds of training", ylabel="risk", ylim=(0, None))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderpad=0, ncols=3)


def _stability(axes: Axes, result: Simulation) -> None:
    axes.axhline(0, color=GREY, ls="--")
    axes.semilogx(result.curve["rounds"], result.curve["stability_gap"], "o-", color=BLUE, ms=3)
    axes.set(xlabel="rounds of training", ylabel="stability gap")


_DRAW: dict[str, Callable[[Axes, Any], None]] = {
    draw.__name__.lstrip("_"): draw
    for draw in (
        _regret,
        _sides,
        _growth,
        _approaches,
        _shares,
        _defects,
        _map,
        _risk,
        _calibration,
        _learning,
        _stability,
        reliability,
        drift,
        by_group,
        by_class,
        by_level,
        by_width,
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
