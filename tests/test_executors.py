import socket
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import psutil
import pytest
import zoo
from distributed import Client, LocalCluster
from test_command import eventually

import perfcal
from perfcal.properties.targets import executors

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


def test_cores_and_a_cluster_that_loses_a_worker_give_the_same_certificates(
    alone, module, tmp_path
):
    def same(**where):
        found = certify(RIGHT, **where), certify(WRONG, **where), certify(RIGHT, **BATCH, **where)
        return [one.to_json() for one in found] == alone

    assert same(jobs=2)
    # The first process to load this target reports its parent, a Dask worker, and then hangs.
    target = module(
        "import os, time\nfrom zoo import Plain as Model\n"
        "try: os.symlink(str(os.getppid()), __file__ + '.worker')\n"
        "except FileExistsError: pass\n"
        "else: time.sleep(99)\n"
    )
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "scheduler_port": 0}
    quiet = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**options, **quiet) as cluster, Client(cluster) as client:
        assert same(scheduler=cluster.scheduler_address)
        ours = set(client.run(lambda: psutil.Process().pid).values())
        with ThreadPoolExecutor() as pool:
            pending = pool.submit(certify, target, scheduler=cluster.scheduler_address, timeout=99)
            marker = tmp_path / "impl.py.worker"
            assert eventually(marker.is_symlink)
            worker = int(marker.readlink().name)
            assert worker in ours
            psutil.Process(worker).kill()
            assert pending.result(90).transcripts == alone[0]["transcripts"]


def test_errors_come_back_from_workers():
    with pytest.raises(perfcal.InputError, match=r"^cannot load the target"):
        certify("absent.py:Model", jobs=2)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(perfcal.InputError, match="cannot reach the scheduler"):
            certify(RIGHT, scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}")
