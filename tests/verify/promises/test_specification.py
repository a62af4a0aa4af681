"""A promise is read in one place, and every report states all of it."""

import json
import re

import pytest
from conftest import ROOT

import perfcal

SAMPLES = ROOT / "tests/samples"
CASES = f"{ROOT}/tests/cases/forecasters.py"


def sample(name):
    return SAMPLES / f"certificate-1-{name}.json"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("horizon", "at round 16 alone"),
        ("horizon-violated", "at round 16 alone"),
        ("quantile", "of the quantile 0.8"),
        ("quantile-violated", "of the quantile 0.8"),
    ],
)
def test_recheck_and_the_report_state_the_whole_promise(name, words):
    summary = perfcal.recheck(sample(name)).summary
    assert words in summary
    assert words in " ".join(perfcal.report(sample(name)).split())
    assert not ("horizon" in name and "recorded rounds" in summary)


def test_a_replay_that_judges_nothing_is_undecided():
    target = f"{CASES}:QuantileSteps"
    for name, options in (
        ("horizon-violated", {"horizon": 32}),
        ("quantile-violated", {"randomised": True}),
    ):
        found = perfcal.certify(f"{CASES}:NoHat", replay=sample(name), **options)
        assert found.verdict == "undecided"
    assert perfcal.certify(target, replay=sample("quantile-violated")).verdict == "holds"
    stored = perfcal.recheck(sample("judged-nothing"))
    assert (stored.verdict, "never judged" in stored.summary) == ("refused", True)


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        ("holds", "quantile", 0.5),
        ("holds", "horizon", 1),
        ("holds", "randomised", True),
        ("violated", "tests", "1"),
        ("purity", "bound", "T"),
        ("quantile", "kernel", "1"),
        ("quantile", "tolerance", 5),
        ("batch", "quantile", 0.5),
    ],
)
def test_a_field_of_another_promise_is_refused(name, field, value, tmp_path):
    path = tmp_path / "edited.json"
    path.write_text(json.dumps(json.loads(sample(name).read_text()) | {field: value}))
    found = perfcal.recheck(path)
    assert (found.verdict, field in found.summary) == ("refused", True)
    with pytest.raises(perfcal.InputError, match=field):
        perfcal.report(path)


@pytest.mark.long
def test_a_cap_on_the_rounds_does_not_shorten_randomised_games_below_it():
    target = f"{ROOT}/tests/support/hedgers.py:Hedger('even')"
    terms = {"contract": "regret", "tests": "bins(5)", "bound": "3*sqrt(T)", "randomised": True}
    found = perfcal.certify(target, **terms, max_rounds=1024)
    assert (found.verdict, 256 < found.coverage["longest"] <= 1024) == ("violated", True)


@pytest.mark.parametrize("command", ["certify", "audit"])
def test_help_is_in_groups_with_examples(command, cli):
    shown = cli(command, "--help").stdout
    groups = re.split(r"^\w.*:$", shown, flags=re.MULTILINE)[1:]
    assert max(len(re.findall(r"^  --", group, re.MULTILINE)) for group in groups) <= 9
    assert re.findall(r"^  (-[\w-]+)", groups[-2], re.MULTILINE) == [
        "--json",
        "--html",
        "--junit",
        "-h",
    ]
    assert groups[-1].count(f"perfcal {command} ") >= 3
