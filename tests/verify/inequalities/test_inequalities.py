"""The judge of written promises, against an oracle and against known optima."""

import json
import random
from math import inf, nextafter

import numpy as np
import promise_oracle as oracle
import pytest
from conftest import audit_with_rows, partly_long
from scipy import optimize

import perfcal
from perfcal import InputError

EXPERTS = "sum((y - p)^2) - min(sum((y - x[i])^2) for i in range(2))"


def audit(promise, x, p, y, **options):
    return audit_with_rows(forecast=p, outcome=y, features=x, promise=promise, **options)


def term(rng, depth, names):
    if not depth or rng.random() < 0.15:
        return rng.choice([*names, "p", "y", "y", "x[0]", "x[1]", "t", "0.1", "2", "(y - p)"])
    forms = [
        "({} + {})",
        "({} - {})",
        "({} * {})",
        "abs({})",
        "({})^2",
        "min({}, {})",
        "({} <= {})",
        "({} < {})",
    ]
    forms += [
        "({} / (1 + y))",
        "({} / {})",
        "pinball({}, y, 0.9)",
        "logloss(x[0], y)",
        "logloss(p, y)",
        "sigmoid(p - t)",
    ]
    first, second = (term(rng, depth - 1, names) for _ in range(2))
    return rng.choice(forms).format(first, "y" if first == second else second)


def side(rng, depth, names=()):
    if not depth:
        return rng.choice(["sum({})"] * 3 + ["mean({})"]).format(
            term(rng, rng.randint(0, 3), names)
        )
    name = "abc"[depth]
    if rng.random() < 0.4:
        member, listed = rng.choice(
            [(f"x[{name}]", "range(2)"), (name, "bins(3)"), (name, "(1, p, x[1])")]
        )
        inner = side(rng, depth - 1, (*names, member, member))
        return f"{rng.choice(['sum', 'min', 'max'])}({inner} for {name} in {listed})"
    forms = [
        "({} + {})",
        "({} - {})",
        "abs({})",
        "sqrt(1 + abs({}))",
        "({} / T)",
        "({} + log(T + 1))",
        "max({}, 1)",
    ]
    return rng.choice(forms).format(*(side(rng, depth - 1, names) for _ in range(2)))


@pytest.mark.parametrize("block", partly_long(range(10), quick=4))
def test_verdicts_match_the_oracle_with_near_ties_and_infinities(block):
    seen = set()
    for seed in range(40 * block, 40 * block + 40):
        rng = random.Random(seed)
        left, right = (
            side(rng, rng.randint(0, 2)),
            rng.choice([side(rng, 1), "sqrt(2*T)", "T/4", "0"]),
        )
        values = [0.0, 1.0, 0.5, 0.1, 1 / 3, rng.random(), rng.random()]
        rows = [
            (
                rng.choices(values, k=2),
                rng.choice(values + [inf, -inf, 3.0] * (seed % 4 == 0)),
                rng.choice(values),
            )
            for _ in range(5)
        ]
        truth = list(oracle.sides(left, right, rows))
        gaps = [-inf if a == b and abs(a) == inf else oracle.add(a, -b) for a, b in truth]
        peak = float(max([g for g in map(oracle.real, gaps) if 0 < g < 1e300], default=0))
        for tolerance in {0.0, peak, nextafter(peak, 0), nextafter(peak, inf)}:
            near = [oracle.real(g) - tolerance for g in gaps]
            if any(
                abs(n) < 1e-200 and not isinstance(g, oracle.Fraction)
                for n, g in zip(near, gaps, strict=True)
            ):
                continue  # 300 digits cannot tell this from a tie
            broken = (
                t for t, g in enumerate(gaps, 1) if oracle.less(oracle.Fraction(tolerance), g)
            )
            first = next(broken, None)
            arguments = f"{left} <= {right}", *map(np.array, zip(*rows, strict=True))
            options = {"tolerance": tolerance, "forecasts": "-inf,inf"}
            if first is None and len(truth) < len(rows):
                with pytest.raises(InputError, match=f"no value in round {len(truth) + 1}"):
                    audit(*arguments, **options)
                seen.add("no value")
                continue
            found = audit(*arguments, **options)
            if "never put to the test" in found.summary:  # then no row has moved the left side
                assert (found.verdict, first) == ("undecided", None), seed
                assert all(a == truth[0][0] for a, _ in truth), seed
                continue
            assert (found.verdict, found.first_violation) == (
                "violated" if first else "holds",
                first,
            ), seed
            assert perfcal.recheck(found).verdict == "confirmed", seed
            seen.add(found.verdict)
    assert seen == {"holds", "violated", "no value"}


def least_loss(kind, x, y):
    """Each by a closed form, a linear program, a conic solver or plain enumeration."""
    import cvxpy as cp

    u = cp.Variable(x.shape[1])
    if kind == "squared":
        return "(y - u)^2", "interval(0.2, 0.6)", ((y - np.clip(y.mean(), 0.2, 0.6)) ** 2).sum()
    if kind == "pinball":
        losses = np.maximum(0.9 * (y - y[:, None]), 0.1 * (y[:, None] - y)).sum(axis=1)
        return "pinball(u, y, 0.9)", "interval(0, 1)", losses.min()
    if kind == "threshold":
        losses = abs(y - (x[:, 0] > np.r_[0, x[:, 0]][:, None])).sum(axis=1)
        return "abs(y - (x[0] > u))", "interval(0, 1)", losses.min()
    if kind == "log":
        found = optimize.minimize_scalar(
            lambda v: -(y * np.log(v) + (1 - y) * np.log(1 - v)).sum(),
            bounds=(0, 1),
            options={"xatol": 1e-12},
        )
        return "logloss(u, y)", "interval(0, 1)", found.fun
    text, members, loss, limits = {
        "ridge": ("(y - dot(u, x))^2", "ball(0.5)", cp.sum_squares(y - x @ u), [cp.norm(u) <= 0.5]),
        "absolute": ("abs(y - dot(u, x))", "ball(1)", cp.norm1(y - x @ u), [cp.norm(u) <= 1]),
        "logistic": (
            "logloss(sigmoid(dot(u, x)), y)",
            "ball(3)",
            cp.sum(cp.logistic(x @ u) - cp.multiply(y, x @ u)),
            [cp.norm(u) <= 3],
        ),
        "mixture": (
            "abs(y - dot(u, x))",
            "simplex()",
            cp.norm1(y - x @ u),
            [u >= 0, cp.sum(u) == 1],
        ),
    }[kind]
    return text, members, cp.Problem(cp.Minimize(loss), limits).solve()


KINDS = ("squared", "pinball", "threshold", "log", "ridge", "absolute", "logistic", "mixture")


@pytest.mark.parametrize("seed", partly_long(range(4), quick=2))
@pytest.mark.parametrize("kind", KINDS)
def test_the_best_rival_is_found(kind, seed):
    """The bound is 99.9% of the true regret, and then a little more than all of it."""
    rng = np.random.default_rng([seed, *kind.encode()])
    rounds, dim = int(rng.integers(5, 300)), int(rng.integers(2, 8))
    x = rng.random((rounds, dim))
    y = (x @ rng.dirichlet(np.ones(dim)) + rng.normal(0, 0.2, rounds)).clip(0, 1)
    loss, members, least = least_loss(kind, x, y)
    ours = least + 0.2 * rounds**0.5
    for share, verdict in ((0.999, "violated"), (1.001, "holds")):
        promise = (
            f"{ours:.12f} - min(sum({loss}) for u in {members}) <= {share * (ours - least):.12f}"
        )
        found = audit(promise, x, y, y, horizon=rounds)
        assert (found.verdict, perfcal.recheck(found).verdict) == (verdict, "confirmed")


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("growing", [False, True])
def test_the_first_bad_window_is_found(seed, growing):
    p, y = np.random.default_rng(seed).random((2, 1500))
    sums, t = np.r_[0, np.cumsum(y - p)], np.arange(1501)
    scaled = np.triu(
        (sums - sums[:, None]) / (np.sqrt(abs(t - t[:, None]) + 9) if growing else 1)
    ).max(axis=0)
    level = round(0.999 * scaled.max(), 9)
    right = f"{level}*sqrt(sum(w) + 9)" if growing else level
    found = audit(f"all(sum(w*(y - p)) <= {right} for w in windows())", (), p, y, tolerance=0)
    assert found.first_violation == (scaled > level).argmax()
    assert 1 <= found.witness.bindings["w"] <= found.first_violation


@pytest.mark.parametrize(
    ("promise", "problem"),
    [
        ("sum(y - p) < 1", "one <= or >="),
        ("y - p <= 1", "put it in sum"),
        ("sum(y - q) <= 1", "unknown name 'q'"),
        ("sum(loglos(p, y)) <= 1", "Did you mean logloss"),
        ("sum(y/T) <= 1", "T cannot stand in a sum"),
        ("sum(sum(y)) <= 1", "inside another"),
        ("sum(x) <= 1", "is a vector"),
        ("T <= 9", "needs a sum"),
        ("sum(__import__(y)) <= 1", "unknown function"),
        ("sum(y.real) <= 1", "expected numbers"),
        ("all(sum(c*y) <= 1 for c in bin(3))", "Did you mean bins"),
        ("all(sum(c*y) <= 1 for c in bins(3) if c)", "for NAME in SET"),
        ("all(sum(y) <= 1 for p in range(2))", "is taken"),
        ("r = r + 1; sum(r) <= 1", "before it is used"),
        ("min(sum(y - u) for u in interval(0, 1)) <= 1", "one comparator"),
        ("sum(y) <= max(sum(y - u) for u in interval(0, 1))", "one comparator"),
        ("abs(sum(p) - min(sum(y - u) for u in interval(0, 1))) <= 1", "one comparator"),
        ("sum(p) * max(sum(y - u) for u in interval(0, 1)) <= 1", "one comparator"),
        ("sum(sum(w*y) for w in windows()) <= 1", "one comparator"),
        ("sum(p - min(y - u for u in interval(0, 1))) <= 1", "one comparator"),
        ("all(sum(a*b*y) <= 1 for a in bins(100) for b in bins(100))", "limit of 2,048"),
        (
            "a0 = y; " + "".join(f"a{i + 1} = a{i} + a{i}; " for i in range(60)) + "sum(a60) <= 1",
            "limit of 4,000",
        ),
        (
            "all(sum(" + " + ".join(["i*y"] * 300) + ") <= 1 for i in range(2000))",
            "limit of 100,000",
        ),
    ],
    ids=lambda text: text[:40],
)
def test_a_mistake_gets_a_caret_and_a_hint(promise, problem):
    with pytest.raises(InputError, match=problem) as raised:
        audit(promise, [[0.5]], [0.5], [1])
    assert set(str(raised.value).splitlines()[-1].strip()) == {"^"}


def test_a_term_without_a_value_is_named_with_its_round():
    with pytest.raises(InputError, match=r"\(y - p\)/p has no value in round 2: it divides by 0"):
        audit("sum((y - p)/p) <= 9", (), [0.5, 0], [1, 0])
    assert audit("sum(logloss(p, y)) <= 0", (), [0, 1], [0, 1], tolerance=0).verdict == "holds"
    assert audit("sum(logloss(p, y)) <= 1e99", (), [0, 0], [0, 1]).first_violation == 2
    assert audit("sum(y) <= 9", (), [0], [0], horizon=2).verdict == "undecided"


@pytest.mark.parametrize(
    ("promise", "forged"),
    [
        (f"{EXPERTS} <= 1", [{"i": 0}, {"i": 7}, {"i": 1, "j": 1}]),
        (
            "all(sum((y - p)^2 - (y - u)^2) <= 1 for u in interval(0, 0.9))",
            [{"u": 1.0}, {"u": 0.1}, {}, {"u": "0.9"}],
        ),
        (
            "all(sum((y - p)^2 - (y - dot(u, x))^2) <= 1 for u in ball(0.9))",
            [{"u": [0, 1]}, {"u": [0.9]}],
        ),
        (
            "all(sum((y - p)^2 - (y - dot(u, x))^2) <= 1 for u in simplex())",
            [{"u": [0.1, 1]}, {"u": [-1, 2]}],
        ),
        ("all(sum(w*(y - p)) <= 1 for w in windows())", [{"w": 2}, {"w": 0}]),
    ],
)
def test_recheck_holds_a_witness_to_its_comparators(promise, forged, tmp_path):
    saved = audit(promise, [[0, 1]] * 3, [0.1] * 3, [1] * 3).to_json()
    assert saved["format"] == 4
    for bindings in [saved["witness"]["bindings"], *forged]:
        (tmp_path / "c").write_text(
            json.dumps(saved | {"witness": saved["witness"] | {"bindings": bindings}})
        )
        assert perfcal.recheck(tmp_path / "c").verdict == (
            "refused" if bindings in forged else "confirmed"
        )


def test_a_pass_needs_its_comparators(tmp_path):
    found = audit("all(sum(y - u) <= T for u in interval(0, 1))", (), [0.5] * 3, [1] * 3)
    assert "searched" in perfcal.report(found)
    assert "for the comparators" in perfcal.recheck(found).summary
    for members in ([], [{"part": 0, "rounds": 3, "bindings": {"u": 2}}]):
        saved = found.to_json()
        saved["transcripts"][0]["members"] = members
        (tmp_path / "c").write_text(json.dumps(saved))
        assert perfcal.recheck(tmp_path / "c").verdict == "refused"


def test_a_violation_by_rounding_into_a_bin_names_the_shift():
    p, y = [0.3, 0.2999] * 40 + [0.35, 0.25] * 40, [1, 0] * 40 + [0, 1] * 40
    promise = "all(sum(b*(y - p)) <= 40 for b in bins(10{}))"
    assert "bins(10, shift=-1e-12)" in perfcal.report(audit(promise.format(""), (), p, y)).replace(
        "\n  ", " "
    )
    assert audit(promise.format(", shift=-1e-12"), (), p, y).verdict == "holds"
    assert "shift" not in perfcal.report(audit(promise.format(""), (), [0.3] * 90, [1] * 90))
