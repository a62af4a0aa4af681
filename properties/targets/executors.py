"""Running independent jobs here, on local cores or on Dask, with results always in order."""

from __future__ import annotations

import logging
import os
import pickle
import signal
import threading
import time
from asyncio import CancelledError
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeVar, cast

from perfcal.impl.errors import InputError, Unfinished, whole
from perfcal.properties.targets import process, sources

if TYPE_CHECKING:  # Dask is an optional extra
    from distributed import Client

Item = TypeVar("Item")
Value = TypeVar("Value")

_Submit = Callable[[Callable[["_Call"], object], "_Call"], Future[object]]

_CONNECT_SECONDS, _SECONDS_FOR_A_NEW_WORKER = 10, 60
"""A cluster may restart a lost worker, which takes longer than reaching its scheduler."""

_PARENT_POLL, _RESULT_POLL, _WORKERS_POLL = 0.2, 0.02, 2
"""Seconds between looks at whether the parent lives, a job is done, and any worker is left."""


class Executor(Protocol):
    def __call__(self, job: Callable[[Item], Value], items: Sequence[Item], /) -> Iterator[Value]:
        """job(item) for each item, in order. Work that is never asked for is dropped."""


@contextmanager
def executor(jobs: int = 1, scheduler: str | None = None) -> Iterator[Executor]:
    if whole("jobs", jobs, 1) > 1 and scheduler is not None:
        raise InputError("give --jobs for local cores or --scheduler for a cluster, not both")
    if scheduler is not None:
        with _connected(scheduler) as client:
            yield _ordered(lambda job, item: client.submit(job, item, pure=False), client)
    elif jobs > 1:
        from multiprocessing import resource_tracker

        from loky import ProcessPoolExecutor

        with _interrupts_held():
            pool = ProcessPoolExecutor(jobs, initializer=_follow, initargs=(os.getpid(),))
            resource_tracker.ensure_running()  # starting it later would let interrupts through

        def submit(job: Callable[[_Call], object], item: _Call) -> Future[object]:
            with _interrupts_held():
                return cast("Future[object]", pool.submit(job, item))

        try:
            yield _ordered(submit, None)
        finally:
            pool.shutdown(kill_workers=True)
    else:
        yield _serial


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C waits until this ends. A process started meanwhile inherits the block on it."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    held: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, frame: held.append(number))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
    if held:
        signal.raise_signal(signal.SIGINT)


def _follow(parent: int) -> None:
    """End this pool worker when its parent has gone, even if the parent was killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    threading.Thread(target=watch, daemon=True).start()


def _serial(job: Callable[[Item], Value], items: Sequence[Item]) -> Iterator[Value]:
    return map(job, items)


def _ordered(submit: _Submit, client: Client | None) -> Executor:
    folder = Path.cwd()

    def run(job: Callable[[Item], Value], items: Sequence[Item]) -> Iterator[Value]:
        futures: list[Future[object]] = []
        try:
            with _losses(client):
                futures += [submit(_guarded, _Call(job, item, bool(client))) for item in items]
            for future in futures:
                with _losses(client):
                    if client:
                        _await(client, future)
                    value, loaded = cast("tuple[object, dict[str, str]]", future.result())
                sources.require_same(loaded, folder)
                if isinstance(value, Exception):
                    raise value
                yield cast("Value", value)
        finally:
            if client and client.status == "running":
                with suppress(Exception):
                    client.cancel(futures)

    return run


@contextmanager
def _losses(client: Client | None) -> Iterator[None]:
    """A job hands back its own errors, so whatever is raised here is the machines'."""
    try:
        yield
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(f"the workers could not be sent a job: {error!r}") from error
    except (Exception, CancelledError) as error:
        lost = "the scheduler or its workers were" if client else "a worker process was"
        raise Unfinished(f"{lost} lost before the work was done ({type(error).__name__})") from None


class _Call:
    """Opaque to Dask, which would look inside tuples and lists for tasks."""

    def __init__(self, job: Callable[..., object], item: object, on_cluster: bool) -> None:
        self.job, self.item, self.on_cluster = job, item, on_cluster


def _guarded(call: _Call) -> tuple[object, dict[str, str]]:
    """The job's value or error, and on a cluster the modules that its targets loaded."""
    loaded: dict[str, str] = {}
    try:
        if call.on_cluster:
            process.INTEREST.set(_is_wanted())
            sources.LOADED.set(loaded)
        return call.job(call.item), loaded
    except InputError as error:
        return InputError(str(error)), loaded
    except Exception as error:
        return InputError(f"the workers could not finish a job: {error!r}"), loaded


def _is_wanted() -> Callable[[], bool]:
    """Dask cannot stop a job that runs, but it does mark one that nobody waits for."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    return lambda: bool(task.state != "cancelled")


def _await(client: Client, future: Future[object]) -> None:
    """Dask gives a lost worker's jobs to the others. With none left, it would wait for ever."""
    waited = time.monotonic()
    while not future.done():
        time.sleep(_RESULT_POLL)
        if client.status != "running":
            raise ConnectionError
        if time.monotonic() > waited + _WORKERS_POLL:
            client.wait_for_workers(1, timeout=_SECONDS_FOR_A_NEW_WORKER)
            waited = time.monotonic()


@contextmanager
def _connected(address: str) -> Iterator[Client]:
    """Dask logs a traceback for each lost connection. One plain line of ours says the same."""
    client = _client(address)
    names = ("distributed", "distributed.client", "tornado.application")
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield client
    finally:
        with suppress(Exception, CancelledError):
            client.close(timeout=_CONNECT_SECONDS)
        for logger, level in levels.items():
            logger.setLevel(level)


def _client(address: str) -> Client:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install perfcal with its cluster extra") from None
    if not address.strip():
        raise InputError("the scheduler's address is empty")
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the scheduler at {address}: {error}") from None
