"""What the releases promised. The files in `samples` came from them: never write them again."""

import gzip
import inspect
import json
from functools import reduce

import pytest
import typer
from conftest import ROOT

import perfcal
from perfcal import cli as commands

SAMPLES = ROOT / "tests/samples"
INTERFACES = {path: json.loads(path.read_text()) for path in sorted(SAMPLES.glob("interface-*"))}


def each(part):
    cases = [
        pytest.param(name, value, id=f"{path.stem[-7:]}-{name}")
        for path, released in INTERFACES.items()
        for name, value in released[part].items()
    ]
    return pytest.mark.parametrize(("name", "released"), cases)


def described(parameter):
    default = parameter.default
    shown = None if default is parameter.empty else repr(default)
    return [
        parameter.name,
        parameter.kind.name,
        "a function" if shown and callable(default) else shown,
    ]


def broken_promises(released, function):
    parameters = inspect.signature(function).parameters.values()
    today = [described(parameter) for parameter in parameters if not parameter.name.startswith("_")]
    positional = [parameter for parameter in released if parameter[1] == "POSITIONAL_OR_KEYWORD"]
    problems = [parameter for parameter in released if parameter not in today]
    problems += [
        parameter for parameter in today if parameter not in released and parameter[2] is None
    ]
    return problems + [a for a, b in zip(positional, today, strict=False) if a != b]


def test_the_names_remain():
    assert all(set(interface["names"]) <= set(perfcal.__all__) for interface in INTERFACES.values())
    assert issubclass(perfcal.InputError, ValueError)


@each("calls")
def test_every_call_still_binds(name, released):
    assert not broken_promises(released, reduce(getattr, name.split("."), perfcal))


@pytest.mark.parametrize(
    "changed", [lambda a: 0, lambda b=1, a=0: 0, lambda a, b=2: 0, lambda a, b=1, *, c: 0]
)
def test_a_changed_call_would_be_noticed(changed):
    released = [["a", "POSITIONAL_OR_KEYWORD", None], ["b", "POSITIONAL_OR_KEYWORD", "1"]]
    assert not broken_promises(released, lambda a, b=1, c=None: 0)
    assert broken_promises(released, changed)


@each("flags")
def test_every_flag_remains(name, released):
    command = typer.main.get_command(commands.app).commands[name]
    assert set(released) <= {flag for parameter in command.params for flag in parameter.opts}


def test_the_exit_codes_remain(cli, module):
    hangs = module("import time\nclass Model:\n predict = update = lambda *_: time.sleep(60)")
    examples = f"{ROOT}/examples/k29.py"
    options = ["--kernel", "poly(p, degree=3)", "--budget", "quick", "--max-rounds", 5]
    targets = [[f"{examples}:K29"], [f"{examples}:Clipped"], ["no.py:x"], [hangs, "--timeout", 0.2]]
    assert [cli("certify", *target, *options).returncode for target in targets] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "path", sorted(set(SAMPLES.iterdir()) - set(INTERFACES)), ids=lambda path: path.name
)
def test_every_stored_file_opens(path, tmp_path):
    if path.name.startswith("forecaster"):
        model = perfcal.K29.load(path)
        assert model.rounds > 0
    elif path.name.startswith("batch-predictor"):
        assert len(perfcal.BatchPredictor.load(path)) > 0
    else:
        data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        (tmp_path / "r.json").write_bytes(data)
        shown = perfcal.report(tmp_path / "r.json", html=tmp_path / "h", junit=tmp_path / "x")
        assert json.loads(data)["summary"] in shown


def test_stored_gaussian_models_forecast_as_they_did():
    model = perfcal.K29.load(SAMPLES / "forecaster-1-rbf.npz")
    assert model.predict() == pytest.approx(0.371946808081945, abs=1e-12)
    predictor = perfcal.BatchPredictor.load(SAMPLES / "batch-predictor-1-rbf.npz")
    expected = [0.8104432565422953, 0.8105668907693401, 0.8099424609589826]
    assert predictor.distribution([1])[-3:] == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("name", ["horizon", "horizon-violated", "quantile", "quantile-violated"])
def test_stored_certificates_with_a_mode_are_confirmed(name):
    assert perfcal.recheck(SAMPLES / f"certificate-1-{name}.json").verdict == "confirmed"


def test_a_stored_verdict_on_a_mean_keeps_its_game():
    path = SAMPLES / "result-3-mean-violated.json"
    assert perfcal.recheck(path).verdict == "unconfirmed"
    assert "on average over" in perfcal.report(path)


@pytest.mark.parametrize(
    "path", sorted(SAMPLES.glob("certificate-[234]-*")), ids=lambda path: path.stem
)
def test_stored_certificates_of_promises_are_confirmed(path):
    assert json.loads(path.read_text())["format"] == int(path.name.split("-")[1])
    assert perfcal.recheck(path).verdict == "confirmed"
