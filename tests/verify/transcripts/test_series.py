"""The Gaussian kernel's series, held against the kernel itself."""

from fractions import Fraction

import flint
import numpy as np
import pytest
from conftest import ROOT
from scipy.stats import poisson

import perfcal
from perfcal import K29, Adversary, K29Star, Phase
from perfcal.impl.language import terms
from perfcal.impl.language.parser import parse_kernel
from perfcal.impl.transcript import Transcript
from perfcal.verify.promises.invariant import Invariant
from perfcal.verify.transcripts import exact_tier, float_tier, screen

KERNELS = [
    "rbf(p, width=0.1)",
    "rbf(p, width=1/32)",
    "2 * rbf(p, width=0.3) * (1 + linear(x)) + linear(p)",
    "rbf(p, width=0.5) * same(x[0]) + rbf(p, width=0.2) * tests(abs(x[1] - p))",
]
LIVELY = Adversary(
    [Phase(100, "coin", "few"), Phase(100, "sharpening", "few"), Phase(100, features="few")], dim=2
)


@pytest.mark.parametrize("kind", [K29, K29Star])
@pytest.mark.parametrize("kernel", KERNELS)
def test_the_series_forecaster_keeps_the_true_kernels_contract(kernel, kind, monkeypatch, tmp_path):
    record = LIVELY.play(model := kind(kernel))
    monkeypatch.setattr(float_tier, "SERIES_GAIN", 10**9)
    assert Invariant(parse_kernel(kernel), 1e-9, kind is K29Star).judge(record).verdict == "holds"
    model.save(tmp_path / "model")
    assert K29.load(tmp_path / "model").predict([0, 0]) == model.predict([0, 0])


def true_s(record, at):
    """S for rbf(p, width=0.25) in each round, by Arb."""
    p, r = [flint.arb(v) for v in record.p], [flint.arb(v) for v in record.y]
    with flint.ctx.workprec(200):
        return [
            sum(((-8 * (q - p[i]) ** 2).exp() * (r[i] - p[i]) for i in range(t)), flint.arb(0))
            for t, q in enumerate(map(flint.arb, at))
        ]


@pytest.mark.parametrize("length", [None, 12])
def test_both_judges_allow_for_what_the_series_leaves_out(length, monkeypatch):
    if length:
        monkeypatch.setattr(terms, "series_length", lambda sharpness: length)
    monkeypatch.setattr(float_tier, "SERIES_GAIN", 0)
    kernel, rng = parse_kernel("rbf(p, width=0.25)"), np.random.default_rng(0)
    record = Transcript.of(None, rng.choice([0, 0.01, 0.5, 0.97, 1], 60), rng.random(60))
    for at in (rng.random(60), record.p):
        ((_, s, _),) = float_tier.enclose(kernel, record, at)
        truths = true_s(record, at)
        assert all(
            low < truth < high
            for low, truth, high in zip(s.low.tolist(), truths, s.high.tolist(), strict=True)
        )
        assert (s.rad.max() < 1e-10) == (length is None)
    for t in range(5, 60, 9):
        p = record.p[t]
        defect = max((1 - p) * float(truths[t]), -p * float(truths[t]))
        for factor, broken in ((1 - 1e-9, defect > 0), (1 + 1e-9, False)):
            judge = screen.screened(exact_tier.Skeptic(kernel, 0, False, defect * factor), 0)
            assert list(exact_tier.rulings(judge, record[: t + 1].rounds(), [t + 1])) == [
                (t + 1, broken)
            ]


def test_what_the_series_leaves_out_adds_up_across_blocks(monkeypatch):
    """The share of k(z, z) beyond the first n terms is the tail of a Poisson law of mean u²."""
    monkeypatch.setattr(terms, "series_length", lambda sharpness: 6)
    for name, value in (("SERIES_GAIN", 0), ("LEAST_ROUNDS", 7), ("BLOCK", 1)):
        monkeypatch.setattr(float_tier, name, value)
    rng = np.random.default_rng(0)
    record = Transcript.of(None, rng.choice([0.05, 0.2, 0.9, 1], 30), rng.random(30))
    blocks = list(float_tier.enclose(parse_kernel("rbf(p, width=0.25)"), record))
    roots = np.sqrt(poisson.sf(5, ((record.p - 0.5) / 0.25) ** 2))
    expected = roots * np.cumsum(roots * abs(record.y - record.p))
    assert len(blocks) == 5
    assert np.concatenate([s.rad for _, s, _ in blocks]) == pytest.approx(expected)


def test_rounds_that_a_short_series_leaves_unclear_get_their_true_verdict(monkeypatch):
    monkeypatch.setattr(terms, "series_length", lambda sharpness: 2)
    kernel, rng = parse_kernel("rbf(p, width=0.25)"), np.random.default_rng(0)
    record = Transcript.of(None, p := rng.random(40), rng.random(40))
    s = np.array(list(map(float, true_s(record, p))))
    defects = np.maximum((1 - p) * s, -p * s)
    for factor, first in ((1 - 1e-9, defects.argmax() + 1), (1 + 1e-9, None)):
        found = Invariant(kernel, defects.max() * factor).judge(record)
        assert (found.first_violation, found.exact_rounds > 0) == (first, True)


def test_fixed_point_products_enclose_the_truth():
    for a, b in [(Fraction(1, 3), Fraction(-(10**40), 7)), (Fraction(-1, 10**99), Fraction(5, 11))]:
        mid, rad = screen.fixed(a) * b * a
        assert abs(a * b * a * screen.ONE - mid) <= rad < abs(b) * 10 + 10


def test_a_forecaster_of_format_2_opens():
    model = K29.load(ROOT / "tests/samples/forecaster-2-rbf.npz")
    fresh = K29("rbf(p, width=0.1)")
    fresh.run(None, [0, 1, 1] * 40)
    assert (model.rounds, model.predict()) == (120, pytest.approx(fresh.predict(), abs=1e-9))


def test_an_audit_of_every_pair_stops_soon_after_a_violation():
    p = np.random.default_rng(0).random(50_000)
    found = perfcal.audit(forecast=p, outcome=p.round(), kernel="laplace(p, width=0.1)")
    assert found.first_violation == 2
    assert "stopped after" in found.notes[0]
