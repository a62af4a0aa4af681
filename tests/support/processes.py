"""Waiting for other processes, and telling whether one still runs."""

import contextlib
import signal
import subprocess
import time
from functools import partial

import psutil


def eventually(condition):
    deadline = time.monotonic() + 30
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def running(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


def interruptible(command, **options):
    """Start a process that Ctrl-C can stop. Otherwise it would inherit from a shell's background
    job, such as `make test &`, that SIGINT is ignored."""
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.default_int_handler)
    return subprocess.Popen(command, preexec_fn=heed_ctrl_c, **options)
