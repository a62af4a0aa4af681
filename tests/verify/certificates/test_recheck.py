import base64
import contextlib
import json
import subprocess
import sys
import tracemalloc
import zlib
from xml.etree import ElementTree

import numpy as np
import pytest
from conftest import ROOT, audit_with_rows
from hypothesis import given
from hypothesis import strategies as st

import perfcal
from perfcal import InputError
from perfcal.impl.spaces import EuclideanBall
from perfcal.verify.certificates import recheck as core
from perfcal.verify.certificates.storage import pack, unpack, validated
from perfcal.verify.promises.rules import Rules

SAMPLES = ROOT / "tests/samples"


def sample(name):
    return json.loads((SAMPLES / f"certificate-1-{name}.json").read_text())


def verdict(saved):
    return core.recheck(validated(saved), lambda *_: None).verdict


def edited(name, path, value):
    saved = place = sample(name)
    *steps, last = path
    for step in steps:
        place = place[step]
    place[last] = value
    return saved


@pytest.mark.parametrize("name", ["holds", "violated", "purity", "audit"])
def test_certificates_of_format_1_are_confirmed_and_shown(name):
    path = SAMPLES / f"certificate-1-{name}.json"
    assert perfcal.recheck(path).exit_code == 0
    assert perfcal.report(path).startswith(sample(name)["verdict"].upper())


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("violated", ["verdict"], "holds"),
        ("violated", ["tolerance"], 100),
        ("violated", ["kernel"], "0"),
        ("violated", ["witness"], None),
        ("violated", ["witness", "rounds"], []),
        ("violated", ["witness", "rounds", 0, "y"], 0.5),
        ("violated", ["witness", "rounds", 0, "y"], -7),
        ("violated", ["witness", "rounds", 0, "p"], 9),
        ("violated", ["witness", "rounds", 0, "x"], [1, 1]),
        ("violated", ["witness", "rounds", 0, "x"], [0]),
        ("violated", ["witness", "kind"], "range"),
        ("violated", ["witness", "kind"], "replay"),
        ("purity", ["witness", "other", 0, "y"], 0.123),
        ("purity", ["witness", "other"], None),
        ("holds", ["verdict"], "violated"),
        ("holds", ["tolerance"], 1e-30),
        ("holds", ["contract"], "k29star"),
        ("holds", ["kernel"], "poly(p, degree=3)"),
        ("holds", ["transcripts"], []),
        ("holds", ["coverage", "rounds"], 10**6),
        ("holds", ["checks", 0, "status"], "undecided"),
        ("holds", ["transcripts", 0, "data"], "AAAA"),
        ("holds", ["binary"], True),
        ("audit", ["rows"], 999),
    ],
)
def test_an_edit_that_takes_away_the_support_is_refused(name, path, value):
    assert verdict(edited(name, path, value)) == "refused"


def test_an_edited_round_of_a_pass_is_refused():
    saved = sample("holds")
    rows = np.array(
        [[*x, p, y] for x, p, y in unpack(saved["transcripts"][-1], Rules(EuclideanBall(2)))]
    )
    rows[-1, 2] = 1 - rows[-1, 2]
    saved["transcripts"][-1] = pack(rows)
    assert verdict(saved) == "refused"


@pytest.mark.parametrize(
    ("path", "value"),
    [(["kernel"], None), (["witness", "kind"], "crash"), (["verdict"], "undecided")],
)
def test_what_a_file_cannot_show_is_unconfirmed(path, value):
    assert verdict(edited("violated", path, value)) == "unconfirmed"


def test_nothing_named_is_run_and_only_the_exact_core_is_loaded(tmp_path):
    (tmp_path / "trap.py").write_text("raise SystemExit('it ran')")
    (tmp_path / "c.json").write_text(json.dumps(edited("holds", ["target", "name"], "trap.py:x")))
    code = "import perfcal, sys; print(perfcal.recheck('c.json').verdict, 'numpy' in sys.modules)"
    assert (
        subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path) == b"confirmed False\n"
    )


def test_exit_codes(cli, tmp_path):
    (tmp_path / "edited.json").write_text(json.dumps(edited("violated", ["tolerance"], 100)))
    files = [SAMPLES / "certificate-1-violated.json", "edited.json", "absent.json"]
    assert [cli("recheck", file).returncode for file in files] == [0, 1, 2]


@pytest.mark.parametrize(
    ("make", "problem"),
    [
        (lambda: "[" * 10**6, "nested deeper"),
        (lambda: "[" + "0," * 3_000_000, "items"),
        (lambda: " " * (65 << 20), "larger than the limit"),
        (lambda: '{"format": 5}', "reads 1"),
        (lambda: '{"format": 1, "command": "prove"}', "not a certificate"),
        (lambda: json.dumps(edited("holds", ["transcripts", 0, "rounds"], 10**12)), "limit"),
        (lambda: json.dumps(edited("holds", ["kernel"], "poly(p, degree=10**9)")), "limit"),
        (lambda: json.dumps(edited("holds", ["tolerance"], float("nan"))), "tolerance"),
    ],
)
def test_files_past_a_limit_are_refused(make, problem, tmp_path):
    (tmp_path / "c.json").write_text(make())
    with pytest.raises(InputError, match=problem):
        perfcal.recheck(tmp_path / "c.json")


def test_packed_data_cannot_inflate_past_its_stated_size():
    bomb = {"rounds": 1, "data": base64.b64encode(zlib.compress(bytes(50_000_000))).decode()}
    tracemalloc.start()
    with pytest.raises(ValueError, match="not 1 rounds"):
        unpack(bomb, Rules())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6


def paths(value, before=()):
    keys = (
        value
        if isinstance(value, dict)
        else range(min(len(value), 2))
        if isinstance(value, list)
        else ()
    )
    for key in keys:
        yield (*before, key)
        yield from paths(value[key], (*before, key))


JUNK = st.sampled_from(
    [None, True, -1, 2.0, 10**400, float("nan"), float("inf"), "", "nan", "regret", [], [[]], {}]
)


@pytest.mark.parametrize("name", ["violated", "purity", "audit"])
@given(st.data())
def test_any_edit_gets_a_verdict_or_a_clear_error(name, data):
    saved = edited(name, data.draw(st.sampled_from(list(paths(sample(name))))), data.draw(JUNK))
    with contextlib.suppress(InputError):
        assert verdict(saved) in ("confirmed", "refused", "unconfirmed")


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (["coverage", "worst"], 5),
        (["checks"], []),
        (["summary"], "no violation in 1,000,000 transcripts, 9 rounds"),
        (["first_regret_violation"], 3),
        (["batch"], {"delta": 0.1, "level": 0.1, "worlds": []}),
    ],
)
def test_a_pass_that_says_more_than_its_rounds_is_refused(path, value):
    assert verdict(edited("holds", path, value)) == "refused"


def test_a_violated_audit_cannot_pass_in_pieces():
    p, y = np.random.default_rng(0).random((2, 50))
    kept = audit_with_rows(forecast=y, outcome=y, kernel="1").to_json()
    assert verdict(kept) == "confirmed"
    assert verdict(kept | {"max_defect": 5}) == "refused"
    assert audit_with_rows(forecast=p, outcome=y, kernel="1").verdict == "violated"
    pieces = [pack(np.array([row])) for row in zip(p, y, strict=True)]
    assert verdict(kept | {"transcripts": pieces}) == "refused"


def changed(value):
    if isinstance(value, bool):
        return not value
    if isinstance(value, int | float):
        return value + 7
    return f"{value} more" if isinstance(value, str) else 7 if value is None else value[1:]


@pytest.fixture(scope="module")
def certificates():
    line = {"contract": "regret", "tests": "1, p", "budget": "quick", "max_rounds": 3}
    made = [
        perfcal.certify("perfcal:K29('1 + linear(p)')", **line, bound=b) for b in ("2*T", "T/2")
    ]
    made += [audit_with_rows(forecast=[1, p], outcome=[0, 1], kernel="1") for p in (0, 1)]
    return [*(result.to_json() for result in made), *map(sample, ("violated", "purity", "audit"))]


@pytest.mark.parametrize("index", range(7))
def test_every_edit_is_caught_or_its_field_is_named_as_unchecked(index, certificates):
    """The terms and the rounds are the evidence: an edit to them makes another true statement."""
    original = certificates[index]
    assert verdict(original) == "confirmed"
    for path in paths(original):
        saved = place = json.loads(json.dumps(original))
        for step in path[:-1]:
            place = place[step]
        field = ".".join(step for step in path if isinstance(step, str))
        evidence = (
            "witness.rounds",
            "witness.other",
            "tolerance",
            "binary",
            "kernel",
            "tests",
            "bound",
            "horizon",
            "randomised",
        )
        if isinstance(place[path[-1]], dict) or place[path[-1]] == [] or field.startswith(evidence):
            continue
        place[path[-1]] = changed(place[path[-1]])
        with contextlib.suppress(InputError):
            found = core.recheck(validated(saved), lambda *_: None)
            named = any(f"{field}.".startswith(f"{unchecked}.") for unchecked in found.unchecked)
            assert found.verdict != "confirmed" or named or not place[path[-1]], field


@pytest.mark.parametrize(
    ("path", "value", "tag"),
    [(["tolerance"], 100, "failure"), (["kernel"], None, "error"), (["seed"], 1, None)],
)
def test_only_a_confirmation_passes_in_junit(path, value, tag, tmp_path):
    found = core.recheck(validated(edited("violated", path, value)), lambda *_: None)
    perfcal.report(found, junit=tmp_path / "junit.xml")
    root = ElementTree.parse(tmp_path / "junit.xml").getroot()
    assert [child.tag for child in root.find("testsuite/testcase")] == ([tag] if tag else [])
    # What the junit-10 schema of Jenkins and pytest allows on the root, and needs on a suite.
    assert set(root.attrib) <= {"name", "time", "tests", "failures", "errors"}
    assert set(root[0].attrib) == {"name", "tests", "failures", "errors", "skipped"}
