"""perfcal's speed and memory, as ratios measured side by side. Run it with `make bench`."""

import json
import runpy
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import baselines
import cheap_targets
import numpy as np
import polars as pl

import perfcal
from perfcal.impl.language.parser import parse_kernel
from perfcal.impl.transcript import Floats, Transcript
from perfcal.verify.certificates.storage import unpack
from perfcal.verify.promises.invariant import Invariant
from perfcal.verify.promises.rules import Rules
from perfcal.verify.transcripts.judgement import Judgement

CUBIC, RBF = "poly(p, degree=3)", "rbf(p, width=0.1)"
COMMAND = str(Path(sys.executable).with_name("perfcal"))


def timed(work: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The least time, and the result. With repeats, compiling and importing drop out."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - began)
    return min(times), result


def process(*command: str, repeats: int = 7) -> float:
    return timed(partial(subprocess.run, command, check=True, capture_output=True), repeats)[0]


def row(work: str, ours: str, theirs: str, ratio: str, target: str, met: bool | None) -> None:
    status = "" if met is None else ": met" if met else ": **missed**"
    print(f"| {work} | {ours} | {theirs} | {ratio} | {target}{status} |", flush=True)


def faster(work: str, ours: float, theirs: float, target: int | None) -> None:
    met = None if target is None else theirs / ours >= target
    goal = f"{target:,}" if target else "none"
    row(work, f"{ours:.3g} s", f"{theirs:.3g} s", f"{theirs / ours:,.0f}× faster", goal, met)


def within(work: str, ours: float, theirs: float, target: float | None, unit: str = "s") -> None:
    met = None if target is None else ours / theirs <= target
    goal = f"within {target:g}" if target else "none"
    row(work, f"{ours:.3g} {unit}", f"{theirs:.3g} {unit}", f"{ours / theirs:.2f}×", goal, met)


def coins(rounds: int) -> Floats:
    return (np.random.default_rng(0).random(rounds) < 0.6).astype(float)


def forecasts(kernel: str, y: Floats) -> Transcript:
    return Transcript.of(None, perfcal.K29(kernel).run(None, y), y)


def judge(kernel: str, transcript: Transcript, tolerance: float = 1e-6) -> Judgement:
    return Invariant(parse_kernel(kernel), tolerance).judge(transcript)


def require(condition: bool, what: str) -> None:
    if not condition:
        raise SystemExit(f"the benchmark is void: {what}")


def round_by_round(kernel: str, y: Floats) -> None:
    model, x = perfcal.K29(kernel), np.empty(0)
    for outcome in y.tolist():
        model.update(x, model.predict(x), outcome)


def forecasting() -> None:
    theirs = runpy.run_path(str(Path(__file__).parents[1] / "examples/comparecast_k29.py"))[
        "forecast_k29"
    ]
    y = coins(2000)
    cold = timed(partial(forecasts, CUBIC, y))[0]
    forecasts(CUBIC, coins(100_000))  # long enough to load the compiled loop
    for kernel, name, target in ((CUBIC, ("poly", 3), 2000), (RBF, ("rbf", 0.1), 1000)):
        slow = timed(partial(theirs, y, name, verbose=False), 1)[0]
        fast, transcript = timed(partial(forecasts, kernel, y))
        require(judge(kernel, transcript, 1e-9).verdict == "holds", "a defect is over 1e-9")
        faster(f"`K29.run`, `{kernel}`, 2,000 rounds, against comparecast", fast, slow, target)
        if kernel == CUBIC:
            faster("the same, not compiled", cold, slow, None)
            faster(
                "the same, by `predict` and `update`",
                timed(partial(round_by_round, kernel, y))[0],
                slow,
                None,
            )


def simulating() -> None:
    ours = timed(partial(perfcal.simulate, "counterexample", rounds=10**7), 3)[0]
    for bisect, name, target in (
        (True, "that bisects", 5),
        (False, "that solves the line directly", 2),
    ):
        theirs = timed(partial(baselines.counterexample_loop, 10**7, bisect), 2)[0]
        within(
            f"`simulate counterexample`, 10⁷ rounds, against a compiled loop {name}",
            ours,
            theirs,
            target,
        )
    gaussian, cubic = (
        timed(partial(perfcal.simulate, "counterexample", rounds=10**6, kernel=kernel), 3)[0]
        for kernel in (RBF, CUBIC)
    )
    within(f"`simulate`, 10⁶ rounds, `{RBF}` against the cubic kernel", gaussian, cubic, 15)


def certifying() -> None:
    example = Path(__file__).parents[1] / "examples/k29.py"
    ours, found = timed(partial(perfcal.certify, f"{example}:K29", kernel=CUBIC), 2)
    require(bool(found), "the example K29 fails")
    games = [unpack(packed, Rules()) for packed in found.transcripts]
    make = runpy.run_path(str(example))["K29"]

    def alone() -> None:
        for game in games:
            model = make()
            for x, _, y in game:
                model.update(x, model.predict(x), y)

    within(
        "`certify` of a plain Python K29, against its own time in those games",
        ours,
        timed(alone, 2)[0] * found.coverage["played"] / sum(map(len, games)),  # few are kept
        5,
    )
    kernel = "rbf(p, width=0.2)"
    theirs, found = timed(partial(perfcal.certify, partial(perfcal.K29, kernel), kernel=kernel), 1)
    ours, again = timed(partial(perfcal.recheck, found), 1)
    require(bool(found and again), "the reference fails, or its pass is not confirmed")
    within(
        f"`recheck` of a standard pass for `{kernel}`, against the certification", ours, theirs, 1.5
    )


def cheap_k29() -> None:
    make, kernel = cheap_targets.LinearK29, "1 + linear(p) + linear(x)"
    ours, found = timed(partial(perfcal.certify, make, kernel=kernel, dim=2), 3)
    require(bool(found), "a right K29 fails")
    played = found.coverage["played"]
    rounds = list(
        zip(np.random.default_rng(0).random((played, 2)) - 0.5, coins(played).tolist(), strict=True)
    )

    def alone() -> None:
        model = make()
        for x, y in rounds:
            model.update(x, model.predict(x), y)

    name = f"`certify` of a linear K29 with two features, {played:,} rounds, against its own time"
    within(name, ours, timed(alone, 3)[0], 4)


def waiting() -> None:
    """On a K29 whose work is inside numpy: right, and with too few steps of bisection."""
    kernel, began = "rbf(p, width=0.2)", {}
    first, second = (perfcal.certify(cheap_targets.GaussianK29, kernel=kernel) for _ in range(2))
    require(bool(first), "a right K29 fails")
    played = [f"{found.coverage['played']:,} rounds" for found in (first, second)]
    is_same = first.coverage == second.coverage
    row("a Gaussian K29 in numpy, twice with one seed", *played, "", "the same result", is_same)

    def note_the_stage(stage: str, done: int, total: int) -> None:
        began.setdefault(stage, time.perf_counter())

    coarse = partial(cheap_targets.GaussianK29, 20)
    found = perfcal.certify(coarse, kernel=kernel, progress=note_the_stage)
    seconds = time.perf_counter() - began["looking for the cause"]
    require(bool(found.causes), "a coarse K29 passes, or gets no cause")
    allowed = max(10, began["shrinking"] - began["hunting"])
    within("seeking the cause of its violation, against the search or 10 s", seconds, allowed, 1)


def promising() -> None:
    learners = runpy.run_path(str(Path(__file__).parents[1] / "tests/cases/learners.py"))
    promise, make = "abs(sum(y - p)) <= 8", learners["Debiased"]
    options: Any = {"dim": 1, "domain": "cube", "forecasts": "-inf,inf"}
    ours, found = timed(partial(perfcal.certify, make, promise=promise, **options), 2)
    require(bool(found), "a right learner fails")
    played = found.coverage["played"]

    def alone() -> None:
        model, x = make(), np.zeros(1)
        for y in coins(played).tolist():
            model.update(x, model.predict(x), y)

    name = f"`certify --promise`, {played:,} rounds, against the learner's own time"
    within(name, ours, timed(alone, 2)[0], 6)

    def audit(rounds: int, **terms: Any) -> float:
        transcript = forecasts(CUBIC, coins(rounds))
        seconds, found = timed(
            partial(perfcal.audit, forecast=transcript.p, outcome=transcript.y, **terms)
        )
        require(bool(found), "K29 breaks its promise")
        return seconds

    promise = "all(abs(sum(c*(y - p))) <= 3*sqrt(T) for c in (1, p))"
    long = audit(10**6, promise=promise)
    within(
        "judging a promise, 10⁶ rounds, against the invariant", long, audit(10**6, kernel=CUBIC), 3
    )
    within("the same promise, 10⁶ rounds against 10⁵", long, audit(10**5, promise=promise), 12)


def vectors() -> None:
    """The learners of `make hunting`, in ten dimensions."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests/support"))
    import theorems

    for name in ("Hedge", "Counts", "Descent", "Portfolio"):
        case = theorems.Case(name, n=10, rate=0.05, horizon=400, delay=0)
        ours, found = timed(partial(perfcal.certify, case.target, **case.options()), 1)
        require(bool(found), "a right learner fails")
        played, corners = found.coverage["played"], case.kind.outcomes(case.n)
        y = list(np.random.default_rng(0).choice(corners, played))

        def alone(case: Any = case, y: list[Floats] = y) -> None:
            model, x = case.target(), np.zeros(0)
            for outcome in y:
                model.update(x, model.predict(x), outcome)

        work = f"`certify` of {name} in 10 dimensions, {played:,} rounds"
        within(f"{work}, against the learner's own time", ours, timed(alone, 2)[0], 8)
        within("the same, against a minute", ours, 60, 1)


def judging() -> None:
    """On coins that are forecast at ½, so that 19 of 20 bins stay empty."""

    def audit(promise: str, rounds: int) -> float:
        y = (np.random.default_rng(0).random(rounds) < 0.5).astype(float)
        work = partial(perfcal.audit, forecast=np.full(rounds, 0.5), outcome=y, promise=promise)
        seconds, found = timed(work)
        require(bool(found), "fair coins break a promise")
        return seconds

    bins = "all(abs(sum(b*(y - p))) <= 4*sqrt({}) for b in bins(20))"
    for rounds, written in ((10**4, "10⁴"), (10**6, "10⁶")):
        empty, padded = (audit(bins.format(count), rounds) for count in ("sum(b)", "1 + sum(b)"))
        name = f"empty bins under `sqrt(sum(b))`, {written} rounds, against `sqrt(1 + sum(b))`"
        within(name, empty, padded, 2)
    looking_back = "sum(abs(y - previous(y))/(1 + sofar(y))) + peak(sofar(y - p)) <= T + 1"
    long, short = (audit(looking_back, rounds) for rounds in (10**6, 10**5))
    within("`previous`, `sofar` and `peak`, 10⁶ rounds against 10⁵", long, short, 12)
    for name, promise, target in (
        ("a linear loss", "abs(sum(w*(y - p))) <= 3*sqrt(T)", 12),
        ("a bound of `sqrt(sum(w))`", "abs(sum(w*(y - p))) <= 4*sqrt(sum(w))", None),
    ):
        long, short = (audit(f"all({promise} for w in windows())", n) for n in (10**6, 10**5))
        within(f"`windows()` under {name}, 10⁶ rounds against 10⁵", long, short, target)


def output_and_peak(*command: str) -> tuple[str, float]:
    """What the command prints, and its peak memory in MB.

    It is started from a small process, since a child starts with its parent's peak.
    """
    printed = subprocess.check_output([sys.executable, "-c", baselines.PEAK, *command], text=True)
    *output, kilobytes = printed.splitlines()
    return "\n".join(output), float(kilobytes) / 1000


def fuzzing() -> None:
    """In a process of its own, for its peak memory. PROMISES sets the number of damaged texts."""
    script = [sys.executable, str(Path(__file__).with_name("slowest_promise.py"))]
    for kind, name in (("damaged", "of the damaged promises"), ("extreme", "promise at a limit")):
        seconds, megabytes = output_and_peak(*script, kind)
        within(f"the slowest {name}, on six rows, against 5 s", float(seconds), 5, 1)
        within("their peak memory, against 4 GB", megabytes, 4000, 1, "MB")


def checking() -> None:
    for kernel, rounds, baseline, name in (
        (CUBIC, 100_000, baselines.cubic_in_fractions, "`Fraction`"),
        (RBF, 1000, baselines.rbf_in_intervals, "`mpmath.iv`"),
    ):
        transcript = forecasts(kernel, coins(rounds))
        # So that both have something to find, at the very end:
        transcript.p[-1] = 1 - transcript.p[-1]
        slow, first = timed(
            partial(baseline, transcript.p.tolist(), transcript.y.tolist(), 1e-6), 1
        )
        fast, found = timed(partial(judge, kernel, transcript))
        require(found.first_violation == first == rounds, "the verdicts differ")
        faster(f"checking `{kernel}`, {rounds:,} rounds, against {name}", fast, slow, 100)
    transcript = forecasts(RBF, coins(10**6))
    long, short = (timed(partial(judge, RBF, transcript[:n]), 2)[0] for n in (10**6, 10**5))
    within(f"checking `{RBF}`, 10⁶ rounds against 10⁵", long, short, 12)


def write_log(path: str, rows: int) -> list[str]:
    """The command that audits it."""
    rng = np.random.default_rng(0)
    p = rng.random(rows)
    groups = {
        c: pl.Series([f"{c}{i}" for i in range(n)]).gather(rng.integers(n, size=rows))
        for c, n in zip("abc", (2, 10, 50), strict=True)
    }
    pl.DataFrame({"p": p, "y": (rng.random(rows) < p).astype(int), **groups}).write_csv(path)
    return [COMMAND, "audit", path, "--forecast", "p", "--outcome", "y", "--groups", "a,b,c"]


def write_events(path: str, rows: int) -> list[str]:
    """Events that are forecast ten times each, in no order. Returns the command that audits it."""
    rng = np.random.default_rng(0)
    event, truth = rng.permutation(rows) // 10, rng.random(rows // 10)
    start = np.datetime64("2020-01-01") + event % 1000
    columns = {
        "p": truth[event],
        "y": (rng.random(len(truth)) < truth).astype(int)[event],
        "day": start + rng.integers(10, size=rows),
        "id": "q" + pl.Series(event).cast(pl.String),
        "a": "a" + pl.Series(event % 2).cast(pl.String),
        "b": "b" + pl.Series(rng.integers(10, size=rows)).cast(pl.String),
    }
    pl.DataFrame(columns).write_csv(path)
    options = "--forecast p --outcome y --groups a,b --time day --event id"
    return [COMMAND, "audit", path, *options.split()]


def doubts(rows: int = 10**6) -> None:
    """Right forecasts in 300 clinics, which share their luck or do not."""
    rng = np.random.default_rng(0)
    p, clinic = rng.uniform(0.2, 0.8, rows), rng.integers(300, size=rows)
    others = {"clinic": clinic, "age": rng.integers(18, 90, rows), "height": rng.random(rows)}
    with tempfile.TemporaryDirectory() as folder:
        seconds, audit = [], [COMMAND, "audit", f"{folder}/log.csv", "--forecast=p", "--outcome=y"]
        for luck, code in ((rng.uniform(-0.1, 0.1, 300)[clinic] + 0.003, 3), (0, 0)):
            y = (rng.random(rows) < p + luck).astype(int)
            pl.DataFrame({"p": p, "y": y, **others}).write_csv(audit[2])
            took, ran = timed(partial(subprocess.run, audit, capture_output=True), 7)
            require(ran.returncode == code, ran.stdout.decode())
            seconds.append(took)
        within("10⁶ rows that raise a doubt, against as many that do not", *seconds, 2)


def resident_peak(*command: str) -> float:
    return output_and_peak(*command)[1]


def whole_processes() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/log.csv"
        reading = [sys.executable, "-c", baselines.GROUP_MEANS, path]
        audit = write_log(path, 10**6)
        name = "`perfcal audit`, 10⁶ rows, 3 group columns, against polars' group means"
        short, polars = process(*audit), process(*reading)
        within(name, short, polars, 3)
        short_once = process(*audit, "--once")
        within("the same with `--once`", short_once, polars, 3)
        audit = write_log(path, 10**7)
        within("the same audit, 10⁷ rows against 10⁶", process(*audit, repeats=2), short, 12)
        within("the same with `--once`", process(*audit, "--once", repeats=2), short_once, 12)
        polars = resident_peak(*reading)
        name = "its peak memory at 10⁷ rows, against polars'"
        within(name, resident_peak(*audit), polars, None, "MB")
        within("the same with `--once`", resident_peak(*audit, "--once"), polars, None, "MB")
        audit = write_events(path, 10**6)
        reading = [sys.executable, "-c", baselines.GROUP_MEANS.replace('"abc"', '"ab"'), path]
        name = "10⁶ rows with `--time`, `--event` and two group columns, against polars"
        within(name, process(*audit), polars := process(*reading), 5)
        within("the same with `--once`", process(*audit, "--once"), polars, 5)
        within("its peak memory, against 500 MB", resident_peak(*audit), 500, 1, "MB")
        within("the same with `--once`", resident_peak(*audit, "--once"), 500, 1, "MB")
    numpy = process(sys.executable, "-c", "import numpy")
    within("`perfcal --help`, against importing numpy", process(COMMAND, "--help"), numpy, 2)


def peak(work: Callable[[], Any]) -> float:
    tracemalloc.start()
    work()
    size = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return size / 1e6


def _late_violation(kind: str, rounds: int) -> tuple[pl.DataFrame, list[str], str]:
    """A log, its flags, and a left side that grows steadily."""
    rng = np.random.default_rng(0)
    if kind == "numbers":
        log = pl.DataFrame({"p": rng.random(rounds), "y": rng.random(rounds)})
        return log, ["--forecast=p", "--outcome=y"], "sum((y - p)^2)"
    if kind == "a log loss":
        log = pl.DataFrame({"p": rng.random(rounds), "y": coins(rounds)})
        return log, ["--forecast=p", "--outcome=y"], "sum(logloss(p, y))"
    p, y = rng.dirichlet(np.ones(5), rounds), rng.random((rounds, 5)) * [0.5, 1, 1, 1, 1]
    log = pl.DataFrame(np.hstack([p, y]), [f"{name}{i}" for name in "py" for i in range(5)])
    flags = ["--forecast=p0,p1,p2,p3,p4", "--outcome=y0,y1,y2,y3,y4", "--forecasts=simplex(5)"]
    return log, flags, "sum(dot(p, y)) - min(sum(y[i]) for i in range(5))"


def violations(rounds: int = 100_000) -> None:
    """Whole commands, on a log that breaks its promise near its end."""
    for kind in ("numbers", "vectors", "a log loss"):
        log, flags, left = _late_violation(kind, rounds)
        with tempfile.TemporaryDirectory() as folder:
            log.write_parquet(file := f"{folder}/log.parquet")
            audit, saved = [COMMAND, "audit", file, *flags], f"{folder}/c.json"

            def seconds(*command: str, code: int) -> float:
                took, ran = timed(partial(subprocess.run, command, capture_output=True), 3)
                require(ran.returncode == code, ran.stderr.decode())
                return took

            kept = seconds(*audit, f"--promise={left} <= 99*T", f"--json={saved}", code=0)
            total = json.loads(Path(saved).read_text())["curve"]["regret"][-1]
            broken = [*audit, f"--promise={left} <= {0.9999 * total}"]
            work = f"`audit` of {kind}, broken near round {rounds:,}, against a pass"
            within(work, seconds(*broken, code=1), kept, 5)
            with_rows = seconds(*broken, "--keep-rows", f"--json={saved}", code=1)
            within("the same, storing the rounds", with_rows, kept, 5)
            rechecked = seconds(COMMAND, "recheck", saved, code=0)
            within("`recheck` of those rounds, against that pass", rechecked, kept, 5)


def tenfold(name: str, work: Callable[[int], Any]) -> None:
    """Ten short runs are timed together: one alone more easily finds the machine quiet."""

    def seconds(rounds: int, runs: int) -> float:
        return sum(timed(partial(work, rounds), 1)[0] for _ in range(runs)) / runs

    long, short = zip(*((seconds(10**7, 1), seconds(10**6, 10)) for _ in range(4)), strict=True)
    within(f"{name} 10⁷ rounds, against 10⁶", min(long), min(short), 12)


def scaling() -> None:
    world = perfcal.world("counterexample")
    train = partial(perfcal.train, perfcal.K29(CUBIC), world)
    transcript = train(10**7).transcript
    tenfold("training", train)
    tenfold("simulating", lambda n: perfcal.simulate(world, rounds=n, kernel=CUBIC))
    tenfold("checking", lambda n: judge(CUBIC, transcript[:n]))
    found = judge(CUBIC, transcript)
    row(
        "largest defect in 10⁷ rounds",
        f"{found.worst:.2g}",
        "",
        "",
        "within 1e-06",
        found.verdict == "holds",
    )

    def online(rounds: int) -> None:
        model, y = perfcal.K29(CUBIC), coins(10_000)
        for _ in range(rounds // len(y)):
            model.run(None, y)

    within(
        "peak memory of `K29` over 10⁶ rounds, against 10⁵",
        *(peak(partial(online, n)) for n in (10**6, 10**5)),
        1.1,
        "MB",
    )
    long, short = (peak(lambda n=n: judge(RBF, forecasts(RBF, coins(n)))) for n in (10_000, 1000))
    within(
        "peak memory to run and check `rbf`, 10,000 rounds, against 1,000", long, short, 12, "MB"
    )


if __name__ == "__main__":
    print("| work | perfcal | baseline | ratio | target |\n| --- | --- | --- | --- | --- |")
    parts = (forecasting, simulating, certifying, cheap_k29, waiting, promising, vectors, judging)
    for part in (*parts, fuzzing, checking, violations, whole_processes, doubts, scaling):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
