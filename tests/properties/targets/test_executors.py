import hashlib
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import psutil
import pytest
import theorems
import zoo
from conftest import partly_long
from processes import eventually, interruptible, running

import perfcal
from perfcal.properties.targets import executors
from perfcal.properties.targets.target import Target

certify = partial(perfcal.certify, kernel=zoo.KERNEL, max_rounds=12, seed=4)
RIGHT, WRONG = (f"{zoo.__file__}:{name}" for name in ("Plain", "DropsRepeats"))
BATCH = {
    "contract": "batch",
    "tests": "1, x[1]",
    "bound": "sqrt(6*T)",
    "kernel": None,
    "budget": "quick",
}


@pytest.fixture(scope="module")
def alone():
    return [found.to_json() for found in (certify(RIGHT), certify(WRONG), certify(RIGHT, **BATCH))]


def test_cores_give_the_same_certificates(alone):
    found = certify(RIGHT, jobs=2), certify(WRONG, jobs=2), certify(RIGHT, **BATCH, jobs=2)
    assert [certificate.to_json() for certificate in found] == alone


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with started_cluster(tmp_path_factory.mktemp("cluster")) as found:
        yield found


@contextmanager
def started_cluster(folder):
    """A scheduler and two workers, each a process of its own, with no client of ours."""

    def start(*arguments):
        shared = ["--scheduler-file", folder / "address", "--host", "127.0.0.1", "--no-dashboard"]
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            *shared,
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    started = [start("scheduler", "--port", "0")]
    try:
        started += [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        file = folder / "address"
        assert any(
            eventually(lambda: file.exists() and file.read_text().endswith("}")) for _ in range(6)
        )
        yield (
            json.loads(file.read_text())["address"],
            {worker.pid for worker in started[1:]},
            started[0],
        )
    finally:
        for process in started:
            process.kill()
            process.wait()


@pytest.mark.parametrize("name", partly_long(["DelayedDescent", "DrawnHedge"], quick=1))
def test_vectors_delays_and_means_give_the_serial_certificate_on_a_cluster(name, cluster):
    case = theorems.Case(name, 3, 0.1, 20, 2, "swapped")
    run = partial(perfcal.certify, case.target, **case.options(), budget="quick")
    assert run(scheduler=cluster[0]).to_json() == run().to_json() | {"verdict": "violated"}


@pytest.mark.long
def test_the_command_gives_the_serial_certificate_on_a_cluster_that_loses_a_worker(
    cluster, cli, module, tmp_path
):
    # The first process to load this target reports its parent, a Dask worker, and then hangs.
    target = module(
        f"import os, runpy, time\nModel = runpy.run_path({zoo.__file__!r})['Plain']\n"
        "try: os.symlink(str(os.getppid()), __file__ + '.worker')\n"
        "except FileExistsError: pass\n"
        "else: time.sleep(99)\n"
    )
    run = partial(cli, "certify", target, "--kernel", zoo.KERNEL, "--max-rounds=12", "--timeout=99")
    with ThreadPoolExecutor() as pool:
        pending = pool.submit(run, "--scheduler", cluster[0], "--json=spread")
        marker = tmp_path / "impl.py.worker"
        assert any(eventually(marker.is_symlink) for _ in range(6))
        worker = int(marker.readlink().name)
        assert worker in cluster[1]
        psutil.Process(worker).kill()
        assert pending.result(120).returncode == 0, pending.result().stderr
    assert run("--json=serial").returncode == 0
    assert (tmp_path / "spread").read_text() == (tmp_path / "serial").read_text()


@pytest.mark.parametrize("needs", ["math", "helper"])
def test_a_worker_without_our_folder_runs_the_one_file_or_names_the_gap(
    needs, cluster, tmp_path, monkeypatch
):
    (folder := tmp_path / "gone").mkdir()
    (folder / "mine.py").write_text(f"import {needs}\n{Path(zoo.__file__).read_text()}")
    (folder / "helper.py").touch()
    monkeypatch.chdir(folder)

    def vanish(stage, done, total):
        os.chdir(tmp_path)
        shutil.rmtree(folder, ignore_errors=True)

    run = partial(certify, "mine.py:Plain", budget="quick", scheduler=cluster[0], progress=vanish)
    if needs == "math":
        assert run().verdict == "holds"
    else:
        with pytest.raises(perfcal.InputError, match=r"'helper'.*does not have mine.py"):
            run()


HALF = "class Model:\n predict = lambda *_: {}\n update = lambda *_: None\n"


@pytest.mark.parametrize("target", ["stale.py:Model", "stale:Model"])
def test_a_worker_with_an_older_file_runs_ours(target, cluster, tmp_path, monkeypatch):
    (Path(psutil.Process(min(cluster[1])).cwd()) / "stale.py").write_text(HALF.format(None))
    (folder := tmp_path / "gone").mkdir()
    (folder / "stale.py").write_text(ours := HALF.format(0.5))
    monkeypatch.chdir(folder)

    def vanish(stage, done, total):
        os.chdir(tmp_path)
        shutil.rmtree(folder, ignore_errors=True)

    options = {"promise": "sum(p) <= T", "kernel": None, "budget": "quick", "progress": vanish}
    found = certify(target, **options, scheduler=cluster[0])
    assert found.verdict == "holds"
    assert found.target["digest"] == hashlib.sha256(ours.encode()).hexdigest()


def test_a_worker_with_an_older_neighbour_is_refused(cluster, tmp_path, monkeypatch):
    theirs = Path(psutil.Process(min(cluster[1])).cwd())
    for folder, forecast in ((theirs, 0.5), (tmp_path, 2)):
        (folder / "front.py").write_text("from back import Model\n")
        (folder / "back.py").write_text(HALF.format(forecast))
    monkeypatch.chdir(tmp_path)
    elsewhere = replace(Target.of("front.py:Model", None), folder="/absent")
    monkeypatch.setattr(Target, "of", lambda *_: elsewhere)
    with pytest.raises(perfcal.InputError, match=r"another version of back\.py"):
        certify("", promise="sum(p) <= T", kernel=None, budget="quick", scheduler=cluster[0])


@pytest.mark.parametrize("delay", [0, 0.15])
def test_ctrl_c_while_jobs_start_is_quiet(delay):
    command = [
        sys.executable,
        "-Pm",
        "perfcal",
        "certify",
        RIGHT,
        "--kernel",
        zoo.KERNEL,
        "--jobs=2",
    ]
    with interruptible(command, stderr=subprocess.PIPE, text=True, process_group=0) as process:
        assert eventually(lambda: len(psutil.Process(process.pid).children()) > 2)
        time.sleep(delay)
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130


HANGS = """
import os, time
class Model:
    def predict(self, x):
        open(f"{__file__}.{os.getpid()}.pid", "w").close()
        time.sleep(99)
    def update(self, x, p, y):
        pass
"""


@contextmanager
def hanging(target, folder, *options):
    """A certification whose target has begun to hang, and that target's process."""
    command = [sys.executable, "-Pm", "perfcal", "certify", target, "--kernel=1", "--timeout=99"]
    with interruptible(
        [*command, *options], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            assert eventually(lambda: list(folder.glob("*.pid")))
            yield process, int(next(folder.glob("*.pid")).suffixes[-2][1:])
        finally:
            process.kill()


def test_ctrl_c_ends_the_targets_on_a_cluster(cluster, module, tmp_path):
    with hanging(module(HANGS), tmp_path, "--scheduler", cluster[0]) as (process, target):
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
        assert eventually(lambda: not running(target))


def assert_undecided_in_one_line(process):
    shown, errors = process.communicate(timeout=80)
    assert (process.returncode, "lost before the work was done" in shown) == (3, True)
    assert all(line.startswith("perfcal: ") for line in errors.splitlines()), errors


def test_a_lost_pool_is_undecided(module, tmp_path):
    with hanging(module(HANGS), tmp_path, "--jobs=2") as (process, target):
        psutil.Process(target).parent().kill()
        assert_undecided_in_one_line(process)


@pytest.mark.long
def test_a_lost_scheduler_is_undecided(module, tmp_path):
    with (
        started_cluster(tmp_path) as (address, _, scheduler),
        hanging(module(HANGS), tmp_path, "--scheduler", address) as (process, _),
    ):
        scheduler.kill()
        assert_undecided_in_one_line(process)


def test_errors_come_back_from_workers():
    with pytest.raises(perfcal.InputError, match=r"^cannot load the target"):
        certify("absent.py:Model", jobs=2)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(perfcal.InputError, match="cannot reach the scheduler"):
            certify(RIGHT, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
