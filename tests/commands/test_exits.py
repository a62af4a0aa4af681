"""Exit codes 0 and 1 come from a finished verdict alone, and saving never loses anything."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from conftest import ROOT
from processes import eventually

LOG = ROOT / "tests" / "cases" / "logs" / "clean.csv"
AUDIT = ["audit", LOG, "--forecast", "p", "--outcome", "y"]
COMMAND = [sys.executable, "-P", "-m", "perfcal"]
not_root = pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
@pytest.mark.parametrize("arguments", [AUDIT, ["--help"], ["audit"]])
def test_a_full_disk_is_no_verdict(arguments):
    with open("/dev/full", "w") as full:
        assert subprocess.run([*COMMAND, *arguments], stdout=full, stderr=full).returncode > 1


def test_closed_streams_raise_nothing(tmp_path):
    def close():
        for descriptor in (0, 1, 2):
            os.close(descriptor)

    ran = subprocess.run([*COMMAND, *AUDIT, "--json", tmp_path / "r.json"], preexec_fn=close)
    assert (ran.returncode, json.loads((tmp_path / "r.json").read_text())["verdict"]) == (
        0,
        "holds",
    )


@pytest.mark.parametrize("code", [0, 1])
@pytest.mark.parametrize("leaving", ["sys.exit({})", "raise SystemExit({})"])
def test_a_kernel_that_exits_gives_no_verdict(leaving, code, cli, module):
    kernel = module(f"import sys\ndef k(*_):\n    {leaving.format(code)}\n", "k")
    assert cli(*AUDIT, "--kernel", kernel).returncode > 1


@pytest.mark.long
def test_a_damaged_cache_means_compiling_again(cli, tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    script = "import perfcal; perfcal.simulate('static', rounds=300_000)"
    for _ in range(2):
        ran = subprocess.run([sys.executable, "-P", "-c", script], env=environment)
        assert ran.returncode == 0
        cached = list((tmp_path / "cache").rglob("*.nb[ic]"))
        assert cached
        for file in cached:
            file.write_bytes(b"")


def test_standard_output_is_appended_to(tmp_path):
    (log := tmp_path / "log.txt").write_text("earlier\n")
    with log.open("a") as stream:
        subprocess.run([*COMMAND, *AUDIT, "--json", "/dev/stdout"], stdout=stream, check=True)
    assert log.read_text().startswith("earlier\n")
    assert '"verdict": "holds"' in log.read_text()


@not_root
@pytest.mark.parametrize("locked", ["out", "out/r.json"])
def test_what_is_read_only_is_refused_before_the_work(locked, cli, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "r.json").write_text("kept")
    (tmp_path / locked).chmod(0o555)
    ran = cli(*AUDIT, "--json", "out/r.json")
    (tmp_path / locked).chmod(0o755)
    assert (ran.returncode, (tmp_path / "out" / "r.json").read_text()) == (2, "kept")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a full device")
def test_the_verdict_is_shown_when_saving_it_fails(cli):
    ran = cli(*AUDIT, "--json", "/dev/full")
    assert ran.returncode > 1
    assert "HOLDS" in ran.stdout


def test_a_name_with_control_characters_stays_one_line(cli):
    ran = cli("audit", "no\nsuch\x1b[2J.csv", "--forecast", "p", "--outcome", "y")
    assert (ran.returncode, ran.stderr.count("\n"), "\x1b" in ran.stderr) == (2, 1, False)


def test_a_crash_that_does_not_repeat_gets_no_advice(cli, module):
    source = """
import os
class Model:
    def predict(self, x):
        return 0.5
    def update(self, x, p, y):
        if not os.path.exists(__file__ + ".crashed"):
            open(__file__ + ".crashed", "w").close()
            raise MemoryError
"""
    ran = cli("certify", module(source), "--promise", "sum(y - p) <= T", "--budget=quick")
    assert ran.returncode == 3, ran.stdout
    assert "MemoryError" in ran.stdout
    assert "--horizon" not in ran.stdout
    assert "--replay" not in ran.stdout


@pytest.mark.skipif(not shutil.which("coqc"), reason="needs Coq")
def test_sigterm_leaves_no_scratch_folder(tmp_path):
    command, environment = [*COMMAND, "prove", "lemma-4.3", "--coq"], {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, env=os.environ | environment) as process:
        assert eventually(lambda: list(tmp_path.glob("perfcal-coq-*/*.v")))
        process.terminate()
    assert (process.returncode not in (0, 1), list(tmp_path.glob("perfcal-coq-*"))) == (True, [])
