"""Whether a change alters any result of a few dozen seeded commands.

`make results` saves them in build/results. After a change that should alter nothing,
`make same-results` runs them again and shows each difference. Only the public interface is used.
A budget also has a clock, so run both on a quiet machine.
"""

import difflib
import json
import os
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import perfcal

ROOT = Path(__file__).resolve().parents[1]
SAVED = ROOT / "build/results"
LINES_SHOWN = 14

ZOO, RECIPES = "tests/support/zoo.py", "examples/recipes.py"
LEARNERS, FORECASTERS = "tests/cases/learners.py", "tests/cases/forecasters.py"
LOGS, PROMISE_LOGS = "tests/cases/logs", "tests/cases/promises"

KERNEL = "poly(p, degree=2) + linear(x)"
GAUSSIAN = "rbf(p, width=0.2) * rbf(x, width=1)"
BIAS = "abs(sum(y - p)) <= 2*sqrt(T) + 5"
EXPERTS = "sum((y - p)^2) <= min(sum((y - x[i])^2) for i in range(3)) + 2*log(3)"
WINDOWS = (
    "all(sum(w*((y - p)^2 - (y - x[i])^2)) <= 2*log(3*T) for i in range(3) for w in windows())"
)
LOG_LOSS = "sum(logloss(p, y)) <= min(sum(logloss(u, y)) for u in interval(0, 1)) + log(4*T)/2"
LINEAR = "sum(abs(y - p)) <= min(sum(abs(y - (1 + dot(u, x))/2)) for u in ball(1)) + 1.5*sqrt(T)"
MIXTURE = "sum((y - p)^2) <= min(sum((y - dot(u, x))^2) for u in simplex()) + 3"
PINBALL = (
    "sum(pinball(p, y, 0.9)) <= min(sum(pinball(u, y, 0.9)) for u in interval(0, 1)) + 1.35*sqrt(T)"
)

quick = partial(partial, perfcal.certify, budget="quick")
k29 = partial(quick, kernel=KERNEL)
regret = partial(quick, contract="regret")
on_bins = partial(regret, tests="bins(5)", bound="3*sqrt(T)", randomised=True)
batch = partial(quick, contract="batch", tests="1, p - 1/2", bound="sqrt(2*T)", max_rounds=150)
experts = partial(quick, dim=3, domain="cube")
measure = partial(partial, perfcal.measure, budget="quick", horizon=48)
audit = partial(partial, perfcal.audit, forecast="p", outcome="y")

COMMANDS: dict[str, Callable[[], object]] = {
    "k29-right": k29(f"{ZOO}:Plain"),
    "k29-star": k29(f"{ZOO}:Star", contract="k29star", domain="cube", seed=1),
    "k29-boolean": k29(f"{ZOO}:Plain", domain="boolean", binary=True, alternating=True),
    "k29-gaussian": quick(f"{ZOO}:Gaussian", kernel=GAUSSIAN, max_rounds=40),
    "k29-sequence": k29(f"{ZOO}:whole_sequence", style="sequence", max_rounds=40),
    "k29-program": quick(
        command="node examples/k29.js", kernel="poly(p, degree=3)", max_rounds=100
    ),
    **{
        f"k29-{name}": k29(f"{ZOO}:{name}")
        for name in (
            *("Late", "Window", "Clipped", "Rounded", "BinaryOnly", "MissingWeight", "Star"),
            *("RemembersLastQuestion", "NanOnZero", "DividesByCount", "SkipsSmallResiduals"),
        )
    },
    "k29-lookahead": k29(f"{ZOO}:peeks", style="sequence"),
    "regret-right": regret(f"{FORECASTERS}:NoHat", tests="1, p", bound="sqrt(2*T)"),
    "regret-planned": regret(
        f"{FORECASTERS}:NoPair", tests="1, p, x[0]*x[1]", bound="2*sqrt(T)", domain="cube"
    ),
    "regret-horizon": regret(f"{FORECASTERS}:NoHat", tests="1, p", bound="T^0.6", horizon=100),
    "regret-quantile": regret(f"{FORECASTERS}:QuantileFloored", tests="1", bound="6", quantile=0.8),
    "regret-climbing": regret(f"{RECIPES}:Average", tests="p - 1/2", bound="40*sqrt(T)"),
    "regret-sequence": regret(
        f"{ZOO}:whole_sequence", style="sequence", tests="1, x[0]*x[1]", bound="9*sqrt(T)"
    ),
    "regret-standard": regret(
        f"{LEARNERS}:Momentum", tests="1", bound="40*sqrt(T)", budget="standard", max_rounds=9000
    ),
    "drawn-horizon": on_bins(f"{FORECASTERS}:Hedging", horizon=60),
    "drawn-right": on_bins(f"{FORECASTERS}:Hedging"),
    "drawn-wrong": on_bins(f"{FORECASTERS}:AlwaysAbove"),
    "batch-right": batch(f"{FORECASTERS}:NoHat"),
    "batch-wrong": batch(f"{LEARNERS}:Counts(1000)", bound="1", max_rounds=600),
    "promise-experts": experts(f"{RECIPES}:Experts", promise=EXPERTS),
    "promise-floor": experts(f"{RECIPES}:Experts(floor=0.01)", promise=EXPERTS),
    "promise-windows": experts(f"{RECIPES}:FixedShare", promise=WINDOWS),
    "promise-simplex": experts(f"{RECIPES}:Experts", promise=MIXTURE),
    "promise-exhaustive": quick(f"{RECIPES}:Counts", promise=LOG_LOSS, binary=True),
    "promise-interval": quick(f"{RECIPES}:Counts(1)", promise=LOG_LOSS, binary=True),
    "promise-ball": quick(f"{RECIPES}:Descent(1)", promise=LINEAR),
    "promise-pinball": quick(f"{RECIPES}:Quantile", promise=PINBALL),
    "promise-bias": quick(f"{LEARNERS}:StopsLearning", promise=BIAS),
    "promise-cycle": quick(f"{LEARNERS}:DropsOneInSeven", promise=BIAS),
    "promise-ranges": quick(
        f"{LEARNERS}:Debiased", promise=BIAS, dim=1, outcomes="-1,2", forecasts="-inf,inf"
    ),
    "promise-replay": quick(
        f"{RECIPES}:Counts", replay="tests/samples/certificate-2-interval-violated.json"
    ),
    "measure-bias": measure([f"{RECIPES}:Average", f"{LEARNERS}:Momentum"], of="abs(sum(y - p))"),
    "measure-experts": measure(
        f"{RECIPES}:Experts", of="sum((y - p)^2 - (y - x[0])^2)", dim=3, domain="cube"
    ),
    "audit-plain": audit(f"{LOGS}/overconfident.csv"),
    "audit-once": audit(f"{LOGS}/clean.csv", once=True, delta=0.01, epsilon=0.01),
    "audit-warned": audit(f"{LOGS}/hospitals.csv"),
    "audit-clusters": audit(f"{LOGS}/hospitals.csv", cluster="hospital", once=True),
    "audit-events": audit(f"{LOGS}/repeated.csv", event="question", time="day"),
    "audit-lag": audit(f"{LOGS}/week_ahead.csv", time="day", lag=7),
    "audit-weights": audit(f"{LOGS}/weights.csv", weight="sample_weight"),
    "audit-trials": audit(f"{LOGS}/counts.csv", outcome="k", trials="n"),
    "audit-classes": audit(
        f"{LOGS}/multi.csv", forecast="p0,p1,p2", outcome="label", classes="0,1,2"
    ),
    "audit-quantiles": audit(
        f"{LOGS}/quantiles.csv", forecast="q10,q50,q90", quantile=[0.1, 0.5, 0.9]
    ),
    "audit-intervals": audit(f"{LOGS}/quantiles.csv", forecast="q10,q90", coverage=0.8),
    "audit-arrays": audit(forecast=[0.2, 0.7] * 90, outcome=[0, 1, 1] * 60, groups=[*"abcd"] * 45),
    "audit-kernel": audit(f"{LOGS}/near_tie_breaks.csv", kernel="poly(p, degree=3)"),
    "audit-promise": audit(f"{PROMISE_LOGS}/early_break.csv", promise=BIAS),
    "audit-searched": audit(f"{LOGS}/clean.csv", promise=PINBALL.replace("1.35", "9")),
    "simulate": partial(perfcal.simulate, "counterexample", rounds=3000),
    "simulate-own": partial(perfcal.simulate, "echo", rounds=300, forecaster=f"{RECIPES}:Average"),
}


def _as_text(name: str) -> str:
    """The command's saved result, its report, and what `recheck` says of a certificate."""
    result = COMMANDS[name]()
    saved = result.to_json()
    del saved["versions"]
    parts = [perfcal.report(result), json.dumps(saved, indent=1, sort_keys=True)]
    if "transcripts" in saved:
        parts.append(perfcal.report(perfcal.recheck(result)))
    return "\n".join(parts).replace(ZOO, "zoo.py") + "\n"


def _differences(name: str, text: str) -> list[str]:
    before = (SAVED / f"{name}.txt").read_text().splitlines()
    return [line[:160] for line in difflib.unified_diff(before, text.splitlines(), n=0)][2:]


def main(action: str, *beginnings: str) -> int:
    """`action` is save or compare. With `beginnings`, only commands whose names begin so run."""
    os.chdir(ROOT)
    SAVED.mkdir(parents=True, exist_ok=True)
    names = [name for name in COMMANDS if name.startswith(beginnings or "")]
    changed = 0
    with ProcessPoolExecutor() as pool:
        for name, text in zip(names, pool.map(_as_text, names), strict=True):
            if action == "save":
                (SAVED / f"{name}.txt").write_text(text)
            elif lines := _differences(name, text):
                changed += 1
                print(name, *lines[:LINES_SHOWN], sep="\n  ", flush=True)
    print(f"{len(names)} saved" if action == "save" else f"{changed} of {len(names)} differ")
    return 1 if changed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
