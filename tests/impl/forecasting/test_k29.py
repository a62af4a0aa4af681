import tracemalloc
from fractions import Fraction
from functools import partial

import mpmath
import numpy as np
import oracle
import pytest
from conftest import ROOT
from hypothesis import given, settings

import perfcal
from perfcal import K29, Adversary, InputError, K29Star, Phase
from perfcal.impl.forecasting import compiling, float_kernels
from perfcal.impl.language.parser import as_kernel
from perfcal.verify.promises.invariant import Invariant

SAMPLES = ROOT / "tests/samples"
LIVELY = Adversary([Phase(20), Phase(20, "fractional", "few"), Phase(20, "coin", "axes")], dim=3)
EVERY_ENGINE = ["poly(p, degree=3) + linear(x)", "same(x[0]) * poly(p, 2) + 1", "rbf(p, width=0.1)"]


@pytest.mark.parametrize("star", [False, True])
@pytest.mark.parametrize("name", oracle.KERNELS)
@settings(max_examples=6)
@given(perfcal.adversaries(3, max_rounds=60))
def test_the_reference_keeps_its_contract(name, star, adversary):
    record = adversary.play((K29Star if star else K29)(name))
    assert Invariant(as_kernel(name), 1e-9, star).judge(record).verdict == "holds"


@pytest.mark.parametrize("name", oracle.KERNELS)
def test_float_kernels_match_their_definitions(name):
    rounds = list(LIVELY.play(K29("linear(p) + 1")).rounds())[18:26]
    xs, ps = np.array([r[0] for r in rounds]), np.array([r[1] for r in rounds])
    for x, p, _ in rounds:
        expected = [float(oracle.KERNELS[name](x, p, w, q)) for w, q, _ in rounds]
        found = float_kernels.row(as_kernel(name), np.array(x), xs, ps)(p)
        assert found == pytest.approx(expected, rel=1e-12, abs=1e-15)


@pytest.mark.parametrize("kind", [K29, K29Star])
@pytest.mark.parametrize(
    "kernel", [lambda x, p: [1, p, x[0]], lambda x, p, w, q: 1 + p * q + x[0] * w[0]]
)
def test_kernels_written_in_python(kernel, kind):
    record = LIVELY.play(kind(kernel))
    for judged_by in (kernel, "tests(1, p, x[0])"):
        assert (
            Invariant(as_kernel(judged_by), 1e-9, kind is K29Star).judge(record).verdict == "holds"
        )


@pytest.mark.parametrize("name", ["poly(p, degree=3)", "rbf(p, width=0.1)"])
@pytest.mark.parametrize(("digits", "meets"), [(60, True), (20, False)])
def test_at_sixty_digits_the_regret_inequality_holds_to_1e_40(name, digits, meets):
    model, rounds = perfcal.PreciseK29(oracle.KERNELS[name], digits), []
    _, respond = Adversary([Phase(8), Phase(6, "fractional"), Phase(6, "just-above")]).game()
    for t in range(20):
        p = model.predict()
        rounds.append(([], p, respond(t, float(p))))
        model.update(*rounds[-1])
    if name in oracle.RATIONAL:
        rounds = [
            (x, Fraction(*map(int, mpmath.libmp.to_rational(p._mpf_))), y) for x, p, y in rounds
        ]
    trace = oracle.trace(name, rounds)
    # Other outcomes could have added at most twice the defects.
    assert (2 * sum(defect for defect, _, _ in trace) <= 1e-40) == meets
    assert max(n - v for _, n, v in trace) <= 1e-40 or not meets


@pytest.mark.parametrize("kind", [K29, K29Star])
@pytest.mark.parametrize("of_p", ["poly(p, degree=3)", "(1 + rbf(p, width=0.5))"])
def test_compiled_and_interpreted_runs_give_the_same_bits(kind, of_p, monkeypatch):
    rng = np.random.default_rng(0)
    x, y = rng.uniform(-0.7, 0.7, (3000, 2)), rng.random(3000)
    kernel = f"{of_p} * poly(x, degree=2)"
    before = sum(compiling.compiled.cache_info()[:2])
    compiled = kind(kernel).run(x, y)
    assert sum(compiling.compiled.cache_info()[:2]) > before
    monkeypatch.setenv("PERFCAL_NO_JIT", "1")
    assert (kind(kernel).run(x, y) == compiled).all()


@pytest.mark.parametrize("kernel", EVERY_ENGINE)
def test_run_equals_predict_and_update(kernel):
    record = LIVELY.play(K29(kernel))
    assert (K29(kernel).run(record.x, record.y) == record.p).all()


@pytest.mark.parametrize("kind", [K29, K29Star])
@pytest.mark.parametrize("kernel", EVERY_ENGINE)
def test_a_resumed_run_equals_an_unbroken_one(kernel, kind, tmp_path):
    record, model = LIVELY.play(kind(kernel)), kind(kernel)
    for start, stop in ((0, 0), (0, 25), (25, 60)):
        assert (model.run(record.x[start:stop], record.y[start:stop]) == record.p[start:stop]).all()
        model.save(tmp_path / "model")
        model = K29.load(tmp_path / "model")
    assert (type(model), model.rounds) == (kind, 60)


@pytest.mark.parametrize("index", range(len(EVERY_ENGINE)))
def test_forecasters_of_format_1_open(index):
    past = np.array([[0.5, 0.1], [0.0, -0.3], [0.5, 0.7], [0.0, 0.2]] * 3)
    fresh = K29(EVERY_ENGINE[index])
    fresh.run(past, [0, 1, 0.25] * 4)
    stored = K29.load(SAMPLES / f"forecaster-1-{index}.npz")
    assert stored.rounds == 12
    assert stored.run(past, [0.5] * 12) == pytest.approx(fresh.run(past, [0.5] * 12), abs=1e-9)


def test_bad_files_are_named(tmp_path):
    own = K29(lambda x, p: [1, p])
    own.update([], 0.5, 1)
    own.save(path := tmp_path / "model")
    with pytest.raises(InputError, match="pass it as kernel="):
        K29.load(path)
    assert K29.load(path, lambda x, p: [1, p]).predict() == own.predict()
    with pytest.raises(InputError, match="not a batch predictor"):
        perfcal.BatchPredictor.load(path)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="damaged"):
        K29.load(path)
    path.write_bytes(b"\x80\x04pickle")
    with pytest.raises(InputError, match="not a saved forecaster"):
        K29.load(path)


def test_bad_input_changes_nothing():
    model = K29("poly(p, degree=2) + linear(x)")
    model.run([[0.1, 0.2]] * 3, [0, 1, 0])
    before = model.predict([0.3, 0.3])
    for call, problem in [
        (partial(model.update, [0, 0], 0.5, 1.5), "round 4: the outcome 1.5"),
        (partial(model.update, [0, 0], float("nan"), 1), "the forecast nan"),
        (partial(model.update, [0, np.inf], 0.5, 1), "finite"),
        (partial(model.predict, [0]), "had length 2"),
        (partial(model.run, [[1e200, 0]] * 4, [0.3] * 4), "overflow"),
    ]:
        with pytest.raises(InputError, match=problem):
            call()
    assert (model.predict([0.3, 0.3]), model.rounds) == (before, 3)


@pytest.mark.parametrize("kernel", EVERY_ENGINE[:2])
def test_memory_stays_flat_with_a_feature_map(kernel):
    model, x = K29(kernel), np.zeros((300, 1))
    model.run(x, np.arange(300) % 2)
    tracemalloc.start()
    for t in range(2000):
        model.update(x[0], 0.5, t % 2)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 2000 * 8
