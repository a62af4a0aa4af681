import runpy
import tracemalloc
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import zoo
from conftest import ROOT, regret_promise
from hypothesis import given, settings
from scipy import stats

import perfcal
from perfcal import K29, BatchPredictor, FiniteWorld, InputError, World, train
from perfcal.impl.performative.bounds import Guarantee
from perfcal.impl.performative.built_in_worlds import WORLDS
from perfcal.properties.reference import reference_checks
from perfcal.verify.statistics.batch_error import batch_errors, judge_run
from perfcal.verify.statistics.binomial import binomial_tail

KERNEL = "tests(1, p - 1/2)"
DISC = World(
    lambda rng: rng.uniform(-0.7, 0.7, 2), lambda x, p, rng: rng.random() < 0.5 + x[0] * p / 2
)


class Outside(K29):
    """Takes the path of anyone's forecaster: one round at a time, through its public methods."""


@pytest.mark.parametrize("name", WORLDS)
def test_the_fast_path_equals_the_protocol_round_by_round(name, monkeypatch):
    world = perfcal.world(name)
    kernel = "poly(p, degree=2)" + " + linear(x)" * world.points.shape[1]
    slow = train(Outside(kernel), world, 600, seed=3)
    for interpreted in ("", "1"):
        monkeypatch.setenv("PERFCAL_NO_JIT", interpreted)
        fast = train(K29(kernel), world, 600 if interpreted else 60_000, seed=3)
        assert (fast.transcript.y[:600] == slow.transcript.y).all()
        assert (fast.distribution(world.points)[:, :600] == slow.distribution(world.points)).all()


@pytest.mark.parametrize("model", [K29(zoo.KERNEL), K29("rbf(p, 0.3) * rbf(x, 1)"), zoo.Plain])
def test_the_distribution_is_each_rounds_rule_and_samples_follow_it(model):
    predictor = train(model, DISC, 70)
    record = predictor.transcript
    rules = predictor.distribution(record.x[:5])
    assert (np.diag(rules) == record.p[:5]).all()
    assert (predictor.distribution(record.x[2]) == rules[2]).all()
    drawn = predictor.sample(np.tile(record.x[2], (1500, 1)), 0)
    assert set(drawn) == set(rules[2])
    assert stats.ks_2samp(drawn, rules[2]).pvalue > 0.5
    assert predictor.sample(record.x[2], 1) in rules[2]


@pytest.mark.parametrize(
    ("model", "world", "again"),
    [
        (K29(KERNEL), perfcal.world("early-warning"), None),
        (K29("rbf(x, 1)"), DISC, None),
        (zoo.Plain, DISC, zoo.Plain),
    ],
)
def test_saved_and_resumed_training_equals_unbroken_training(model, world, again, tmp_path):
    train(model, world, 40, seed=5).save(tmp_path / "saved")
    resumed = BatchPredictor.load(tmp_path / "saved", again).resume(world, 30)
    assert list(resumed.transcript.rounds()) == list(
        train(model, world, 70, seed=5).transcript.rounds()
    )


def test_batch_predictors_of_format_1_open():
    stored = BatchPredictor.load(ROOT / "tests/samples/batch-predictor-1.npz")
    world = perfcal.world("early-warning")
    unbroken = train(K29("tests(1, p - 1/2, x[0])"), world, 30, seed=7)
    assert stored.resume(world, 10).distribution([0.6]) == pytest.approx(
        unbroken.distribution([0.6])
    )


def test_memory_is_linear_in_the_rounds():
    train(K29(KERNEL), perfcal.world("counterexample"), 100_000)
    tracemalloc.start()
    predictor = train(K29(KERNEL), perfcal.world("counterexample"), 500_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * len(predictor)


def test_a_random_forecaster_has_no_batch_version():
    with pytest.raises(InputError, match="deterministic"):
        train(zoo.RandomStart, DISC, 3).distribution([0, 0])


def test_measures_of_the_papers_mixture():
    world, alpha = perfcal.world("counterexample"), 0.125
    mixture, ends = (lambda x: [0.5, 0.5 + alpha]), [lambda x: 0.0, lambda x: 0.5]
    risk = 1 / 4 + alpha / 100 - alpha**2 / 2
    assert perfcal.risk(mixture, world).value == pytest.approx(risk)
    assert perfcal.risk(mixture, world).exact
    assert perfcal.calibration_error(mixture, world, "1").value == pytest.approx(0, abs=1e-15)
    assert perfcal.calibration_error(mixture, world, ["1", lambda x, p: p]).value == pytest.approx(
        alpha / 200
    )
    assert perfcal.oi_advantage(mixture, world, [lambda x, p, y: p * y]).value == pytest.approx(
        alpha / 200
    )
    assert perfcal.stability_gap(mixture, world, ends).value == pytest.approx((risk - 1 / 4) / 2)
    assert perfcal.optimality_gap(mixture, world, ends).value == pytest.approx((risk - 1 / 100) / 2)


def test_sampled_intervals_cover_the_exact_values():
    finite = perfcal.world("early-warning")
    sampled, predictor = World(finite._features, finite._outcome), train(K29(KERNEL), finite, 200)
    for measure, more in [
        (perfcal.risk, ()),
        (perfcal.calibration_error, ("1, x[0]",)),
        (perfcal.oi_advantage, ([lambda x, p, y: x[0] * y],)),
        (perfcal.stability_gap, ([lambda x: 0.9],)),
        (perfcal.optimality_gap, ([lambda x: 0.9],)),
    ]:
        found = measure(predictor, sampled, *more, samples=3000)
        assert found.low < measure(predictor, finite, *more).value < found.high < found.low + 0.08
        assert not found.exact


def test_outcomes_on_any_interval_are_rescaled():
    def world(low, high):
        law = lambda x, p: {low: 0.5, (low + 3 * high) / 4: 0.25, (p + high) / 2: 0.25}  # noqa: E731
        return FiniteWorld([[]], law, low=low, high=high)

    unit, wide = (train(K29(KERNEL), world(*ends), 50) for ends in ((0, 1), (-10, 30)))
    assert wide.distribution() == pytest.approx(40 * unit.distribution() - 10)
    assert perfcal.risk(wide, world(-10, 30)).value == pytest.approx(
        perfcal.risk(unit, world(0, 1)).value
    )


@pytest.mark.parametrize("bad", [float("nan"), 1.5, None])
def test_a_bad_outcome_names_its_round(bad):
    outcomes = iter([0, 1] * 300 + [bad])
    with pytest.raises(InputError, match="round 601: "):
        train(K29(KERNEL), World(lambda rng: [], lambda x, p, rng: next(outcomes)), 700)
    with pytest.raises(InputError, match="round 1: "):
        train(K29(KERNEL), FiniteWorld([0], lambda x, p: bad), 5)


def test_bad_features_and_laws_are_named():
    with pytest.raises(InputError, match=r"round 1: .* not a finite vector"):
        train(K29(KERNEL), World(lambda rng: [np.nan], lambda x, p, rng: 0), 5)
    with pytest.raises(InputError, match="do not add to 1"):
        train(K29(KERNEL), FiniteWorld([0], lambda x, p: {0: 0.5, 1: 0.4}), 5)


@pytest.mark.long
def test_the_reference_keeps_the_batch_and_stability_bounds():
    assert {check.status for check in reference_checks.batch_properties(0, lambda *_: None)} == {
        "holds"
    }


@pytest.mark.parametrize(
    "wrong", [reference_checks.last_rule_alone, reference_checks.ignoring_the_forecast]
)
def test_generated_worlds_reject_a_wrong_conversion(wrong):
    with pytest.raises(reference_checks.Falsified):
        reference_checks.batch_bounds_hold(0, wrong)


def test_generated_worlds_reject_a_smaller_stability_constant():
    with pytest.raises(reference_checks.Falsified):
        reference_checks.calibration_gives_stability(0, factor=0.5)


def test_the_check_of_wrong_conversions_notices_a_right_one(monkeypatch):
    monkeypatch.setattr(reference_checks, "last_rule_alone", reference_checks.right_conversion)
    with pytest.raises(reference_checks.Falsified):
        reference_checks.wrong_conversions_are_rejected(0)


@settings(max_examples=10)
@given(perfcal.worlds())
def test_the_rigorous_batch_error_is_the_measured_one(world):
    predictor = train(K29(KERNEL), world, 50)
    contract, forecasts = (
        regret_promise("p * x[0], 1", "sqrt(2*T)"),
        predictor.distribution(world.points).T,
    )
    run = judge_run(contract, world, forecasts, 0.05)
    assert run.error == pytest.approx(
        perfcal.calibration_error(predictor, world, "p * x[0], 1").value
    )
    assert run.bound == pytest.approx(Guarantee("", 2, 2**0.5).sharp_bound(50, 0.05))
    assert batch_errors(contract, world, forecasts).rad.max() < 1e-12


def exact_failure_probability(rounds, delta, convert):
    """Sum over every path of outcomes, in the counterexample with offset 1/2."""
    world = perfcal.world("counterexample", offset=0.5)
    contract, total, failed = regret_promise("1", "sqrt(T)"), 0, 0
    for path in product((0.0, 1.0), repeat=rounds):
        forecasts = K29("1").run(None, path)
        means = [Fraction(p) + (1 if p <= 0.5 else -1) * Fraction(1, 2) for p in forecasts]
        chance = np.prod([mean if y else 1 - mean for mean, y in zip(means, path, strict=True)])
        total += chance
        failed += chance * (
            judge_run(contract, world, convert(forecasts)[:, None], delta).failed is not False
        )
    assert total == 1
    return failed


def test_the_exact_failure_probability_for_a_tiny_n():
    assert exact_failure_probability(8, 0.5, lambda p: p) == 0
    assert exact_failure_probability(8, 0.5, lambda p: np.full(400, p[-1])) == 1


def test_the_binomial_tail_is_exact():
    assert binomial_tail(2, 3, 0.5) == Fraction(1, 2)
    assert float(binomial_tail(5, 12, 0.05)) == pytest.approx(stats.binom.sf(4, 12, 0.05))


@pytest.mark.parametrize("sharp", [True, False])
def test_rounds_needed_is_the_least_that_will_do(sharp):
    for guarantee in (
        perfcal.finite_class("1, p"),
        perfcal.linear_class(9),
        perfcal.low_degree_class(4, 2, 9),
    ):
        n = guarantee.rounds_needed(0.02, 0.05, sharp=sharp)
        bound = guarantee.sharp_bound if sharp else guarantee.paper_bound
        assert bound(n, 0.05) <= 0.02 < bound(n - 1, 0.05)
    with pytest.raises(InputError, match="≥ 2"):
        perfcal.finite_class("1").paper_bound(10, 0.75)


def test_the_counterexample_gets_calibrated_and_worse():
    def risks(run):
        return [run.curve["risk"][run.curve["rounds"].index(10**i)] for i in (3, 4, 5)]

    # Early on the risk varies with the seed, so the known values must lie within the seeds' range.
    early = [risks(perfcal.simulate("counterexample", rounds=10**5, seed=s)) for s in range(8)]
    known = [0.025, 0.095, 0.216]
    assert ((np.min(early, axis=0) < known) & (known < np.max(early, axis=0))).all()
    assert (np.diff(early) > 0).all()
    found = perfcal.simulate("counterexample", rounds=10**6, kernel=KERNEL)
    assert found.risk == pytest.approx(0.245, abs=0.003)
    assert (np.array(found.curve["calibration_error"]) < found.curve["bound"]).all()
    assert found.calibration_error < 1 / 10**3
    assert (found.best_risk, found.worst_risk) == pytest.approx((0.01, 0.2501))


def test_simulate_takes_a_users_world_and_any_kernel(module, cli, monkeypatch):
    monkeypatch.setattr("perfcal.impl.performative.experiment.SAMPLES", 1000)
    source = "import perfcal\nw = perfcal.World(lambda r: r.random(1), lambda x, p, r: {})"
    found = perfcal.simulate(
        module(source.format("x[0]"), "w"), rounds=30, kernel="linear(x) + linear(p)"
    )
    assert found.risk_interval[0] < found.risk < found.risk_interval[1]
    broken = cli("simulate", module(source.format("float('nan')"), "w", "bad.py"), "--rounds", 9)
    assert (broken.returncode, broken.stderr[:14]) == (2, "error: round 1")


def test_retraining_oscillates_where_the_batch_predictor_is_stable(capsys):
    gap = runpy.run_path(ROOT / "examples/early_warning.py")["gap"]
    models = [line.split(": ")[1] for line in capsys.readouterr().out.splitlines()[1:5]]
    assert models[0] == models[2] != models[1] == models[3]
    assert gap < 0.002 < 0.02 < min(float(model.split()[-1]) for model in models)
