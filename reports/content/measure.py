"""What the report of `measure` says."""

from perfcal.reports.document import Blocks, Figure, Table, Text
from perfcal.verify.results.measurement import Measured, MeasuredCurve, Measurement
from perfcal.verify.results.numbers import stored_number

_OF_GAMES = "Each value was reached by a real game, so it is a lower bound on the worst case."
_OF_MEANS = (
    "Each mean is that of fresh runs of one fixed game. The value before it is a lower bound on "
    "that game's true mean, and so on the worst case. The chance that any is too high is at most "
    "{:g}, if the target's coins are new in each run."
)
_REPEATS = (
    "Every run of a game had the same forecasts from {}. If a target is deterministic, measure it "
    "without --expected. If it fixes its own seed, its values are for that seed alone and may be "
    "far above its mean."
)


def _law(target: Measured) -> str:
    if (growth := target["growth"]) is None:
        return "-"
    curve = target["curve"]
    rounds, value = curve["rounds"][-1], curve.get("mean", curve["value"])[-1]
    return f"{value / rounds ** round(growth, 2):.3g} T^{round(growth, 2) + 0.0:.2f}"


def _cells(curve: MeasuredCurve) -> list[str]:
    if "mean" not in curve:
        return list(map(stored_number, curve["value"]))
    pairs = zip(curve["value"], curve["mean"], strict=True)
    return [f"{stored_number(value)} (mean {stored_number(mean)})" for value, mean in pairs]


def blocks(result: Measurement) -> Blocks:
    targets = result.targets
    columns = [_cells(target["curve"]) for target in targets]
    rows = [
        [f"{t:,}", *row] for t, *row in zip(targets[0]["curve"]["rounds"], *columns, strict=True)
    ]
    rows.append(["grows like", *map(_law, targets)])
    yield Table(["rounds", *(target["name"] for target in targets)], rows, complete=True)
    meaning = _OF_MEANS.format(result.level) if result.expected else _OF_GAMES
    fitted = "means" if result.expected else "lengths"
    yield Text(f"{meaning} The growth is fitted to the last four {fitted}, and may not last.")
    if same := [target["name"] for target in targets if target.get("repeats_itself")]:
        yield Text(_REPEATS.format(", ".join(same)), warning=True)
    if slow := [target["name"] for target in targets if target["cut_short"]]:
        yield Text(f"Too slow for the whole budget: {', '.join(slow)}.")
    drawn = (
        "mean found at each length, shaded down to its lower bound"
        if result.expected
        else "value found at each length"
    )
    yield Figure("growth", result, f"The largest {drawn}. A power of T is a line.")
    setting = f"{result.game}, budget {result.budget}, seed {result.seed}"
    yield Text(f"Measured: {' '.join(result.of.split())}; {setting}.", quiet=True)
