"""The default tolerance follows the scale: small units hide no fault, and large ones make none."""

import json
import random
from fractions import Fraction

import pytest
import scaled
from certifying import VERDICTS, quick
from conftest import audit_with_rows, partly_long

import perfcal

ADAGRAD = {
    "outcomes": "-1,1",
    "forecasts": "0,1",
    "promise": "all(sum((p - u)*y) <= sqrt(2*sum(y^2)) for u in interval(0, 1))",
}


def scales():
    """Each design at one end, then at the other, and then at powers that are drawn."""
    rng, designs = random.Random(0), scaled.DESIGNS
    ends = [(design, sign * 40 * (-1) ** i) for sign in (-1, 1) for i, design in enumerate(designs)]
    return ends + [(design, rng.randint(-39, 39)) for _ in range(8) for design in designs]


@pytest.mark.usefixtures("unshrunk")
@pytest.mark.parametrize(("design", "power"), partly_long(scales(), quick=3))
def test_no_power_of_two_passes_a_wrong_learner_or_accuses_a_right_one(design, power):
    options = scaled.options(design, unit := 2.0**power) | {"max_rounds": 600}
    right, wrong = (
        quick(f"{scaled.__file__}:{design}({unit!r}, {slip})", **options) for slip in (False, True)
    )
    assert wrong.verdict == "violated"
    assert right.verdict == "holds" or (power > 0 and "--tolerance" in right.summary)
    assert max(right.tolerance, wrong.tolerance) <= 1e-6
    assert perfcal.recheck(wrong)


@pytest.mark.usefixtures("unshrunk")
@pytest.mark.parametrize(
    "options",
    [
        {"outcomes": "0,1e-10", "promise": "abs(sum(y - p)) <= 1e-10*sqrt(T)"},
        {"outcomes": "0,1e-10", "promise": ["sum(y) <= T", "abs(sum(y - p)) <= 1e-10*sqrt(T)"]},
        {"kernel": "poly(p, degree=3)/1e12"},
        {"outcomes": "0,1e-8", "forecasts": "-9,9", "promise": "sum((y - p)^2) <= 1e-16*sqrt(T)"},
        {"outcomes": "0,1e-8", "forecasts": "-9,9", "promise": "sum((y - p)^2 - 1e-17) <= 0"},
    ],
)
def test_a_constant_fails_in_small_units_unless_a_tolerance_is_typed(options):
    found = quick(f"{VERDICTS}:Constant(0)", **options, max_rounds=9)
    assert (found.verdict, perfcal.recheck(found).verdict) == ("violated", "confirmed")
    assert quick(f"{VERDICTS}:Constant(0)", **options, max_rounds=9, tolerance=1e-6)


@pytest.mark.parametrize(
    ("guard", "verdict"), partly_long([(1e-8, 1), (0, 0), (1e-10, 1)], quick=1)
)
def test_a_guard_shows_in_a_game_of_small_numbers(guard, verdict, tmp_path):
    found = quick(f"{VERDICTS}:AdaGrad({guard})", **ADAGRAD, json=(path := tmp_path / "c.json"))
    assert (found.exit_code, perfcal.recheck(path).verdict) == (verdict, "confirmed")
    if verdict:
        assert found.tolerance < 1e-9
        assert perfcal.certify(f"{VERDICTS}:AdaGrad(0)", replay=path)


@pytest.mark.parametrize("unit", [1.0, 2.0**-40])
@pytest.mark.parametrize("low", [0, 10_000_000])
def test_numbers_that_happen_to_fit_float32_get_no_pass(low, unit):
    log = {"forecast": [10_000_001 * unit] * 99, "outcome": [10_000_020 * unit] * 99}
    promise = f"sum(y - p) <= {100 * unit}"
    found = perfcal.audit(**log, outcomes=(low * unit, 10_000_020 * unit), promise=promise)
    assert found.verdict == ("undecided" if unit < 1 and not low else "violated")


def test_a_narrow_range_far_from_0_is_small_too():
    log = {"forecast": [1.0] * 9, "outcome": [1 + 1e-10] * 9, "outcomes": (1, 1 + 1e-10)}
    assert perfcal.audit(**log, promise="sum(y - p) <= 1e-10*sqrt(T)").verdict == "violated"


@pytest.mark.parametrize(("excess", "verdict"), [(0.9e-6, "holds"), (1.1e-6, "violated")])
def test_a_certificate_states_its_allowance_exactly(excess, verdict, tmp_path):
    log = {"forecast": [0.0], "outcome": [1e-9 * (1 + excess)], "outcomes": "0,2e-9"}
    found = audit_with_rows(**log, promise="sum(y - p) <= 1e-9")
    allowance = Fraction(1, 10**15) + Fraction(found.tolerance_floor)
    assert (found.verdict, found.tolerance) == (
        verdict,
        pytest.approx(float(allowance), rel=1e-12, abs=0),
    )
    assert perfcal.recheck(found)
    other_side = {"tolerance": 1e-16} if found else {"tolerance": 1e-6, "tolerance_floor": 1e-15}
    (tmp_path / "c.json").write_text(json.dumps(found.to_json() | other_side))
    assert perfcal.recheck(tmp_path / "c.json").verdict == "refused"
