"""What the report of each command says, from its saved result."""

from collections.abc import Callable, Iterator

from perfcal.reports.document import Block, Derivation, Figure, Heading, PageOnly, Table, Text
from perfcal.verify.results import Json

Blocks = Iterator[Block]

_METHODS = {
    "assumed": "assumed",
    "trusted": "taken on trust",
    "sympy": "by sympy",
    "z3": "by Z3",
    "printed": "as printed",
    "induction": "by induction",
    "instance": "as an instance",
    "expectation": "by averaging",
}
_NOT_OPTIMALITY = (
    "Calibration says nothing of performative optimality: other forecasts might have brought "
    "about better outcomes."
)


def blocks(saved: Json) -> list[Block]:
    return list(_BY_COMMAND[saved["command"]](saved))


def headline(saved: Json) -> str:
    """A refuted claim can be just what was expected, and "holds" would misdescribe it."""
    expected = saved["command"] == "prove" and saved["verdict"] == "holds"
    return "checked" if expected else str(saved["verdict"])


def reason(step: Json) -> str:
    """Why a step of a derivation holds, or that it does not."""
    uses = f" from {', '.join(map(str, step['uses']))}" if step["uses"] else ""
    source = f": {step['source']}" if step["source"] else ""
    status = "" if step["status"] == "given" else f"{step['status']} "
    return f"{status}{_METHODS[step['method']]}{uses}{source}"


def counterexample(witness: Json) -> str:
    values = ", ".join(f"{name} = {value}" for name, value in witness["values"].items())
    return f"At {values} it reads {witness['reads']}, which is false."


def _number(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:.10g}" if isinstance(value, int | float) else str(value)


def _witness(witness: Json) -> Blocks:
    rounds, other = witness["rounds"], witness.get("other")
    with_x = any(one["x"] for one in rounds[:1])
    header = ["round", *["x"] * with_x, "p", "y", *["p in the second game"] * bool(other)]
    rows = [
        [
            str(t + 1),
            *[f"[{', '.join(f'{v:.4g}' for v in one['x'][:6])}{', ...' * (len(one['x']) > 6)}]"]
            * with_x,
            _number(one["p"]),
            _number(one["y"]),
            *([_number(other[t]["p"])] if other else []),
        ]
        for t, one in enumerate(rounds)
    ]
    yield PageOnly([Heading("The witness")])
    yield Table(header, rows, marked=[len(rows) - 1], keep_last=True)
    yield Text(witness["explanation"])


def _curves(saved: Json) -> Blocks:
    if not saved.get("curve"):
        return
    yield PageOnly([Heading("Regret over time")])
    if saved["contract"] in ("k29", "k29star"):
        worst = "The worst error of any test of norm 1, and its bound. They can be equal."
        yield Figure("regret", saved, worst)
        yield Figure("defects", saved, "The most that an outcome could gain in each round.")
    else:
        yield Figure("regret", saved, "The largest summed error of any test, and its bound.")


def _terms(saved: Json) -> str:
    if saved["contract"] in ("regret", "batch"):
        return f"contract {saved['contract']}, tests {saved['tests']}, bound {saved['bound']}"
    kernel = saved["kernel"] or "your own"
    return f"contract {saved['contract']}, kernel {kernel}, tolerance {saved['tolerance']:g}"


def _trust(saved: Json) -> Block:
    return PageOnly([Text(f"Taken on trust: {'; '.join(saved['trusted'])}.", quiet=True)])


def _checks(checks: list[Json], details: bool = False) -> Table:
    rows = [[one["status"], one["promise"], *[one["detail"]] * details] for one in checks]
    marked = [i for i, one in enumerate(checks) if one["status"] in ("violated", "undecided")]
    return Table(["result", "promise", *["evidence"] * details], rows, marked, complete=True)


def _certify(saved: Json) -> Blocks:
    coverage = saved["coverage"]
    if saved["witness"]:
        yield from _witness(saved["witness"])
    yield from map(Text, saved["causes"])
    if batch := saved["batch"]:
        header = [
            "world",
            "runs",
            "past sharp bound",
            "past paper's",
            "worst error",
            "bound",
            "p-value",
        ]
        keys = ("runs", "failures", "paper_failures", "error", "bound", "p_value")
        rows = [[w["name"], *(f"{w[key]:.3g}" for key in keys)] for w in batch["worlds"]]
        yield Table(
            header, rows, [i for i, w in enumerate(batch["worlds"]) if w["status"] != "holds"]
        )
    if saved["verdict"] == "holds":
        what = (
            "defect"
            if saved["kernel"] or not saved["tests"]
            else "regret, as a share of its bound,"
        )
        worst = "" if batch else f" The largest {what} was {coverage['worst']:.3g}."
        yield Text(
            f"The longest game had {coverage['longest']:,} rounds.{worst} "
            "This is a test, not a proof."
        )
        if coverage["cut_short"]:
            yield Text(
                "The target was too slow for the whole budget, so it got fewer and shorter games."
            )
    yield from _curves(saved)
    yield PageOnly([Heading("What was checked"), _checks(saved["checks"])])
    outcomes = "0 or 1" if saved["binary"] else "in [0, 1]"
    x = f"x of length {saved['dim']} ({saved['domain']})" if saved["dim"] else "no features"
    setting = f"{x}, outcomes {outcomes}, budget {saved['budget']}, seed {saved['seed']}"
    yield Text(f"{saved['target']['name']}: {_terms(saved)}; {setting}.", quiet=True)
    yield _trust(saved)


def _audit(saved: Json) -> Blocks:
    yield from map(Text, saved["notes"])
    if saved["dropped"]:
        yield Text(f"Rows left out for a missing value: {saved['dropped']:,}.")
    yield from _kernel_audit(saved) if "first_violation" in saved else _group_audit(saved)
    source = saved["source"]
    columns = f"{source['forecast']} against {source['outcome']}"
    yield PageOnly([Text(f"{source['name'] or 'Data in memory'}: {columns}.", quiet=True)])


def _kernel_audit(saved: Json) -> Blocks:
    if saved["witness"]:
        yield from _witness(saved["witness"])
    prefix = saved["first_regret_violation"]
    regret = f" The regret itself is past its bound at round {prefix:,}." if prefix else ""
    yield Text(f"The largest defect is {saved['max_defect']:.3g}.{regret}")
    yield from _curves(saved)
    yield Text(f"Checked: {_terms(saved)}.", quiet=True)
    yield _trust(saved)


def _group_audit(saved: Json) -> Blocks:
    tests = saved["tests"]
    overall = next(test for test in tests if test["kind"] == "overall")
    side = "below" if overall["error"] < 0 else "above"
    yield Text(
        f"Overall, outcomes ran {100 * abs(overall['error']):.1f} points {side} the forecasts "
        f"(mean y − p from {overall['low']:+.4f} to {overall['high']:+.4f}). "
        f"The Brier score is {saved['brier']:.4f}."
    )
    if saved["verdict"] == "holds":
        yield Text(
            f"An error of up to {saved['could_hide']:.3g}, as a mean over all rows, could still be "
            "hiding in one of these tests, and a far larger one within a small group."
        )
    caption = "Mean outcome by level of forecast. A calibrated log stays on the diagonal."
    yield Figure("reliability", saved, caption)
    if any(test["kind"] == "group" for test in tests):
        yield Figure(
            "groups", saved, "Mean of y − p within each group, worst first. Red is flagged."
        )
    yield PageOnly([Heading("Tests, worst first")])
    rows = [
        [
            "1 (all rows)" if test["kind"] == "overall" else test["name"],
            f"{test['rows']:,}",
            f"{test['error']:+.4f}",
            f"{test['low']:+.4f} to {test['high']:+.4f}",
            f"{test['within']:+.3f}",
        ]
        for test in tests
    ]
    flagged = [i for i, test in enumerate(tests) if test["flagged"]]
    yield Table(["test", "rows", "error", "interval", "within"], rows, flagged)
    yield Text(
        "The error is the mean of c (y − p) over all rows; within is the mean of y − p over the "
        f"test's own rows. All intervals hold together with probability {1 - saved['delta']:.10g}.",
        quiet=True,
    )
    if saved["benchmarks"]:
        yield Heading("Stability against benchmarks")
        rows = [
            [
                b["name"],
                f"{b['brier']:.4f}",
                f"{b['gap']:+.4f}",
                f"{b['low']:+.4f} to {b['high']:+.4f}",
            ]
            for b in saved["benchmarks"]
        ]
        yield Table(["benchmark", "Brier", "stability gap", "interval"], rows)
        yield Text(
            "A gap above 0 means the benchmark did better, in the loss ½ (y − p)².", quiet=True
        )
    yield Text(f"This assumes that {'; '.join(saved['trusted'])}.", quiet=True)
    yield Text(_NOT_OPTIMALITY, quiet=True)


def _claims(saved: Json) -> Blocks:
    claims = saved["claims"]
    rows = [
        [one["id"], one["status"], f"see {one['corrected']}" if one["corrected"] else ""]
        for one in claims
    ]
    marked = [i for i, one in enumerate(claims) if one["status"] != one["recorded"]]
    yield Table(["claim", "status", "correction"], rows, marked, complete=True)
    yield Text(
        "Proved means for all values, given the textbook results that each claim names.", quiet=True
    )


def _landscape(data: Json) -> Blocks:
    yield Figure("map", data, "The mean outcome that each forecast brings about.")
    yield Figure("risk", data, "The risk E (y − p)² of each fixed forecast.")


def _derivations(saved: Json) -> Blocks:
    yield PageOnly([Heading("Derivations")])
    yield from map(Derivation, saved["claims"])


def _prove(saved: Json) -> Blocks:
    yield from _claims(saved)
    yield from _derivations(saved)
    if any(one["id"].startswith("theorem-5.1") for one in saved["claims"]):
        yield PageOnly(
            [Heading("The counterexample of section 5"), *_landscape(saved["counterexample"])]
        )


def _learning(saved: Json) -> Blocks:
    yield Figure(
        "calibration", saved, "The batch predictor's calibration error, and its sharp bound."
    )
    yield Figure("learning", saved, "Its risk, between the best and the worst possible.")


def _simulate(saved: Json) -> Blocks:
    curve = saved["curve"]
    columns = zip(
        *(curve[key] for key in ("rounds", "calibration_error", "bound", "risk")), strict=True
    )
    shown = [row for row in columns if str(row[0]).rstrip("0") == "1" or row[0] == saved["rounds"]]
    rows = [
        [f"{n:,}", f"{error:.3g}", f"{bound:.3g}", f"{risk:.4f}"] for n, error, bound, risk in shown
    ]
    yield Table(["rounds", "calibration error", "sharp bound", "risk"], rows)
    among = "a grid of forecasts for each x" if saved["exact"] else "constant forecasts"
    yield Text(
        f"The best risk is {saved['best_risk']:.4f} and the worst "
        f"{saved['worst_risk']:.4f}, among {among}."
    )
    paper = (
        "" if saved["paper_bound"] is None else f" The paper's bound is {saved['paper_bound']:.3g}."
    )
    yield Text(f"The sharp bound holds with probability {1 - saved['delta']:.10g}.{paper}")
    if saved["exact"]:
        yield Text("The error and the risk are exact for this predictor: they are not sampled.")
    else:
        spans = [
            "{:.4f} to {:.4f}".format(*saved[f"{k}_interval"]) for k in ("calibration", "risk")
        ]
        yield Text(f"Sampled, at 95%: the error is {spans[0]}, and the risk {spans[1]}.")
    yield from _learning(saved)
    yield PageOnly([Heading("The world"), *_landscape(saved["landscape"])])
    yield Text(
        f"World {saved['world']}, kernel {saved['kernel'] or 'your own'}, seed {saved['seed']}.",
        quiet=True,
    )


def _check(saved: Json) -> Blocks:
    yield Heading("The paper's claims")
    yield from _claims(saved)
    yield Heading("Tested on running code")
    yield _checks(saved["checks"], details=True)
    yield PageOnly(list(_curves(saved["certificate"]))[1:])
    yield Heading("A wrong implementation, caught")
    caught = saved["caught"]
    yield Text(f"{caught['verdict'].upper()}  {caught['summary']}")
    if caught["witness"]:
        yield from list(_witness(caught["witness"]))[1:]
    yield from map(Text, caught["causes"])
    yield Heading("Calibrated, and as bad as can be")
    simulation = saved["simulation"]
    yield Text(
        f"In the counterexample, {simulation['summary']}; "
        f"the best risk is {simulation['best_risk']:.2g}."
    )
    yield from _landscape(saved["counterexample"])
    yield from _learning(simulation)
    yield from _derivations(saved)


def _recheck(saved: Json) -> Blocks:
    yield Text(f"The certificate says: {saved['claimed']}.")
    if saved["verdict"] == "confirmed":
        yield Text("This shows what the recorded numbers imply, not who produced them.", quiet=True)


_BY_COMMAND: dict[str, Callable[[Json], Blocks]] = {
    "audit": _audit,
    "certify": _certify,
    "check": _check,
    "prove": _prove,
    "recheck": _recheck,
    "simulate": _simulate,
}
