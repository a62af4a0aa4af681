"""By default no file is lost, and no row or absolute path is stored."""

import json
import subprocess
import sys

import numpy as np
import pytest
from certifying import quick
from conftest import ROOT
from jsonschema import Draft202012Validator

import perfcal

SAMPLES = ROOT / "tests/samples"
LOG = {"forecast": [0.5] * 4, "outcome": [0, 1, 0, 1]}
HALF = "class Model:\n predict = lambda *_: 0.5\n update = lambda *_: None\n"


@pytest.mark.parametrize("output", ["json", "html", "junit"])
@pytest.mark.parametrize(
    "text",
    [
        HALF,
        "p,y\n0.5,1\n",
        '{"format": 1, "command": "ls"}',
        "<!doctype html><title>On perfcal audit</title>",
        '<?xml version="1.0"?><testsuites name="a"><testsuite name="pytest"/></testsuites>',
        "\n",
    ],
)
def test_someone_elses_file_is_refused_before_any_work(output, text, tmp_path):
    (path := tmp_path / "mine").write_text(text)
    with pytest.raises(perfcal.InputError, match="perfcal did not write"):
        perfcal.certify("absent.py:Model", kernel="1", **{output: path})
    assert path.read_text() == text


def test_the_command_keeps_a_log_that_it_reads_from_standard_input(cli, tmp_path):
    (log := tmp_path / "a.csv").write_text("p,y\n0.5,1\n")
    with log.open() as stream:
        done = cli("audit", "-", "--forecast=p", "--outcome=y", "--json=a.csv", stdin=stream)
    assert (done.returncode, log.read_text()) == (2, "p,y\n0.5,1\n")


def test_every_way_to_save_keeps_it(tmp_path):
    (path := tmp_path / "lemma-4.3-01.smt2").write_text("mine")
    for save in (perfcal.K29("1").save, perfcal.audit(**LOG).save):
        with pytest.raises(perfcal.InputError, match="perfcal did not write"):
            save(path)
    perfcal.prove("lemma-4.3", smtlib=tmp_path / "ours")
    perfcal.prove("lemma-4.3", smtlib=tmp_path / "ours")
    path = path.rename(tmp_path / min((tmp_path / "ours").iterdir()).name)
    with pytest.raises(perfcal.InputError, match="perfcal did not write"):
        perfcal.prove("lemma-4.3", smtlib=tmp_path)
    assert path.read_text() == "mine"


def test_an_empty_file_and_our_own_are_replaced(tmp_path):
    files = {name: tmp_path / name for name in ("json", "html", "junit")}
    files["json"].touch()
    for promise in ("sum(y) <= T", "sum(y) <= 0"):
        perfcal.audit(**LOG, promise=promise, **files)
    assert all("violated" in path.read_text().lower() for path in files.values())
    for sample in (*SAMPLES.glob("*-[1-4]-*.json"), *SAMPLES.glob("*.npz")):
        files["json"].write_bytes(sample.read_bytes())
        perfcal.K29("1").save(files["json"])
    with pytest.raises(perfcal.InputError, match="also reads or writes"):
        perfcal.recheck(files["json"], json=files["json"])


def test_under_pytest_a_file_holds_the_whole_verdict_and_an_instance_has_a_plain_id(tmp_path):
    (tmp_path / "mine.py").write_text(HALF)
    (tmp_path / "test_it.py").write_text(
        "import mine, perfcal\n"
        "options = dict(promise='sum(y - p) <= 2', budget='quick', json='c.json')\n"
        "@perfcal.parametrize_with_checks(mine.Model(), **options)\n"
        "def test_it(target, check): check(target)\n"
    )
    done = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True)
    assert b"test_it[Model-all_checks]" in done.stdout
    assert json.loads((tmp_path / "c.json").read_text())["verdict"] == "violated"
    with pytest.raises(perfcal.InputError, match="one verdict"):
        perfcal.parametrize_with_checks(["a:A", "b:B"], kernel="1", json="c.json")


@pytest.fixture
def private(tmp_path):
    (folder := tmp_path / "Jo Doe").mkdir()
    rows = [f"0.5,{i % 2},{71_001 + 37 * i},id{i},{'ab'[i % 2 * (i > 3)]},{i}" for i in range(60)]
    (folder / "log.csv").write_text("\n".join(["p,y,salary,patient,ward,day", *rows]))
    return folder / "log.csv"


@pytest.mark.parametrize(("bound", "verdict"), [("1e9", 0), ("2e6", 1), ("1", 1)])
def test_an_audit_stores_no_row_and_no_folder_unless_asked(bound, verdict, private, tmp_path):
    options = {"forecast": "p", "outcome": "y", "features": "salary"}
    options["promise"] = f"sum(x[0] + y - p) <= {bound}"
    found = perfcal.audit(private, **options)
    assert (found.exit_code, found.witness, found.transcripts) == (verdict, None, [])
    assert found.source["name"] == "log.csv"
    assert np.diff([0, *(found.curve or {"rounds": [10]})["rounds"]]).min() >= 10
    assert "7.1e+04" not in perfcal.report(found)
    rechecked = perfcal.recheck(found)
    assert (rechecked.exit_code, "--keep-rows" in rechecked.summary) == (3, True)
    assert perfcal.recheck(perfcal.audit(private, **options, keep_rows=True))


@pytest.mark.parametrize("bound", [72_000, 99_000])
def test_a_peak_is_a_row_and_so_is_not_stored(bound, private):
    options = {"forecast": "p", "outcome": "y", "features": "salary"}
    found = perfcal.audit(private, **options, promise=f"peak(x[0]) <= {bound}")
    assert (found.curve, "peak" in (found.explanation or "")) == (None, False)
    assert found.max_share == round(73_184 / bound, 2 if found else 1)


def test_small_groups_are_only_counted(private):
    options = {"forecast": "p", "outcome": "y", "groups": "patient,ward", "time": "day"}
    found, whole = (perfcal.audit(private, **options, keep_rows=keep) for keep in (False, True))
    assert ["id7" in json.dumps(each.to_json()) for each in (found, whole)] == [False, True]
    assert len(found.tests) + found.unlisted == len(whole.tests)
    assert "ward = a" in [test["name"] for test in found.tests]
    assert np.diff(found.drift["rows"]).min() >= 10


def test_a_small_group_that_is_flagged_is_named():
    log = {"forecast": [0.001] * 5 + [0.5] * 40, "outcome": [1] * 5 + [0, 1] * 20}
    found = perfcal.audit(**log, groups={"g": ["rare"] * 5 + ["usual"] * 40})
    assert [test["flagged"] for test in found.tests if test["name"] == "g = rare"] == [True]


def test_a_certificate_names_no_folder(private):
    (target := private.with_name("mine.py")).write_text(
        "class Model:\n"
        " def __init__(self, path): self.path = path\n"
        " def predict(self, x): raise ValueError(f'no weights in {self.path} or /api/v1/a')\n"
        " update = lambda *_: None\n"
    )
    found = quick(f"{target}:Model({str(private)!r})", kernel="1", python=sys.executable)
    assert found.target["name"] == "mine.py:Model('log.csv')"
    assert "no weights in log.csv or /api/v1/a" in found.witness.explanation
    assert "/" not in found.python


def test_the_schema_names_every_field():
    schema = json.loads((ROOT / "verify/certificate.schema.json").read_text())
    certified = json.loads((SAMPLES / "certificate-4-scaled.json").read_text())
    for saved in (perfcal.audit(**LOG, promise="sum(y) <= 1").to_json(), certified):
        Draft202012Validator(schema).validate(saved)
        assert set(saved) <= set(schema["properties"])


def test_vectors_past_the_limit_are_refused():
    rows = np.zeros((2, 257))
    with pytest.raises(perfcal.InputError, match="limit is 256"):
        perfcal.audit(forecast=rows, outcome=rows, promise="sum(dot(p, y)) <= T")
