"""A child process that answers one JSON line with another, and cannot harm or outlive us."""

import fcntl
import json
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from perfcal.impl.errors import InputError
from perfcal.impl.files import without_folders
from perfcal.properties.targets.worker.watching import Watch
from perfcal.verify.results.json_limits import bounded_json

MAX_REPLY = 64 << 10
"""Bytes, so that a target which prints without end cannot use up the memory."""

_PIPE = 1 << 20
"""Bytes. It is the largest pipe that Linux gives any user."""

_POLL_MILLISECONDS, _EXIT_POLL_SECONDS = 50, 0.002
"""How often a wait looks at the clock, and at whether the process has ended."""

# How much of the target's own words a message shows:
_TAIL_BYTES, _TAIL_LINES = 2000, 8
_ERROR_CHARACTERS, _BAD_REPLY_CHARACTERS = 1000, 120

# The guard leads the child's process group and ends it once our end of its pipe closes. That
# happens however we end, even by SIGKILL or the loss of a cluster worker.
_GUARD = "import os; os.read(0, 1); os.killpg(0, 9)"
_FORECAST = re.compile(rb'\{"p": ?([01]\.\d+)\}')
# How C and Python print numbers that JSON does not have.
_NOT_FINITE = re.compile(rb'\s*\{\s*"p"\s*:\s*(-?(?:nan|inf))\w*\s*\}\s*', re.IGNORECASE)

_LACKS_A_PART = re.compile(
    r"^\s*(ModuleNotFoundError|ImportError|FileNotFoundError):|Error: (Cannot find module|ENOENT)"
    r"|NoClassDefFoundError|there is no package called|cannot open shared object file"
    r"|not compiled with CUDA|no NVIDIA driver|No CUDA GPUs|Unable to initialize backend",
    re.MULTILINE,
)
"""How a program in Python, JavaScript, Java, R or C fails for it, and how PyTorch and JAX do."""

_LACKS_MEMORY = re.compile(
    r"^\s*MemoryError|can't allocate memory|(CUDA|heap) out of memory|RESOURCE_EXHAUSTED"
    r"|std::bad_alloc|OutOfMemoryError",
    re.MULTILINE,
)


INTEREST: ContextVar[Callable[[], bool]] = ContextVar("interest", default=lambda: True)
"""Whether anyone still waits for the present job."""


class Abandoned(Exception):
    pass


class Died(Exception):
    """The child ended, or reported an error, instead of answering."""


class NotInstalled(InputError):
    """The child lacks something that it needs, or is not made for this game."""


class Raised(Died):
    """The child reported an error, and may still be running."""

    def __init__(self, reason: str, in_update: bool = False) -> None:
        super().__init__(f"failed with {reason}")
        self.reason, self.in_update = reason, in_update


class TimedOut(Exception):
    """The child did not answer in time."""


class Starved(TimedOut):
    """The machine gave it too little memory. Like a time-out, that decides nothing."""


def parse_reply(line: bytes) -> dict[str, Any]:
    if usual := _FORECAST.fullmatch(line):
        return {"p": float(usual[1])}
    if odd := _NOT_FINITE.fullmatch(line):
        return {"p": float(odd[1])}
    reply = bounded_json(line, "the reply")
    if not isinstance(reply, dict):
        raise InputError("the reply is not a JSON object")
    return reply


def _ended_for_memory() -> int:
    """How many processes Linux has killed for want of memory. The victim is not told why."""
    with suppress(OSError):
        if count := re.search(r"oom_kill (\d+)", Path("/proc/vmstat").read_text()):
            return int(count[1])
    return 0


class Child:
    def __init__(self, arguments: Sequence[str], folder: str) -> None:
        self._ended_before = _ended_for_memory()
        self._guard = subprocess.Popen(
            [sys.executable, "-ISc", _GUARD],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            process_group=0,
        )
        pipe, place = subprocess.PIPE, folder if os.path.isdir(folder) else None
        try:
            self._process = subprocess.Popen(
                arguments, 0, None, pipe, pipe, pipe, cwd=place, process_group=self._guard.pid
            )
        except (OSError, ValueError) as error:
            self._guard.communicate()
            reason = getattr(error, "strerror", error)
            lacking = "" if place else f". This worker lacks the folder {folder}"
            raise InputError(f"cannot start {arguments[0]}: {reason}{lacking}") from None
        self._pipes = [
            p for p in (self._process.stdin, self._process.stdout, self._process.stderr) if p
        ]
        self._in, self._out, self._err = (pipe.fileno() for pipe in self._pipes)
        self._watch, self._tail = Watch(self._out, self._err), b""
        self._poll = self._watch.poll
        for descriptor in (self._in, self._out, self._err):
            os.set_blocking(descriptor, False)
        with suppress(AttributeError, OSError):  # room for the forecasts of many whole games
            fcntl.fcntl(self._out, fcntl.F_SETPIPE_SZ, _PIPE)

    def ask(self, request: object, timeout: float, limit: int = MAX_REPLY) -> dict[str, Any]:
        """The reply to `request`; with None, the next line that the child writes unasked."""
        unsent = self._send(json.dumps(request).encode() + b"\n") if request else b""
        deadline, data = time.monotonic() + timeout, b""
        while unsent or not data.endswith(b"\n"):
            if not INTEREST.get()():
                raise Abandoned
            ready = dict(
                self._watch.briefly() or self._poll.poll(1 if unsent else _POLL_MILLISECONDS)
            )
            unsent = unsent and self._send(unsent)
            if self._err in ready:
                self._drain()
            chunk = os.read(self._out, _PIPE) if self._out in ready else None
            if chunk:
                data = data + chunk if data else chunk.lstrip()
                if len(data) > limit:
                    raise self.misspoke(
                        f"the reply is longer than the limit of {limit:,} bytes", data
                    )
            elif chunk == b"" or (
                self._process.poll() is not None and self._out not in dict(self._poll.poll(0))
            ):
                raise self._ended()
            if time.monotonic() > deadline and not data.endswith(b"\n"):
                raise TimedOut(f"gave no answer within {timeout:g} s{self.last_words()}")
        line, _, extra = data.partition(b"\n")
        try:
            reply = parse_reply(line)
        except InputError as error:
            raise self.misspoke(str(error), line) from None
        if "error" in reply:
            reason = without_folders(str(reply["error"])[:_ERROR_CHARACTERS])
            if reply.get("blames") == "machine" or _LACKS_MEMORY.search(reason):
                raise Starved(f"ran out of memory, with {reason}")
            if reply.get("blames") == "installation" or _LACKS_A_PART.search(reason):
                raise NotInstalled(reason)
            raise Raised(reason, reply.get("in") == "update")
        if extra.strip():
            raise self.misspoke("one request got more than one line in reply", data)
        return reply

    def misspoke(self, problem: str, data: object) -> InputError:
        start = (data if isinstance(data, bytes) else str(data))[:_BAD_REPLY_CHARACTERS]
        shown = start.decode(errors="replace") if isinstance(start, bytes) else start
        return InputError(
            f"the target broke the protocol: {problem}: {shown!r}. Only replies may go to "
            f"standard output{self.last_words()}"
        )

    def last_words(self) -> str:
        self._drain()
        tail = self._tail.decode(errors="replace")
        if len(self._tail) == _TAIL_BYTES:  # its first line may begin in the middle of a path
            tail = tail.partition("\n")[2] or tail
        lines = without_folders(tail).strip().splitlines()[-_TAIL_LINES:]
        return (
            "".join([". Its standard error ended:", *(f"\n  {line}" for line in lines)])
            if lines
            else ""
        )

    def close(self, patience: float = 0.0) -> None:
        try:
            self._pipes[0].close()
            self._exited(patience)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, signal.SIGKILL)
            self._process.kill()  # in case it has left the group
            self._process.wait()
            self._guard.communicate()
            for pipe in self._pipes:
                pipe.close()

    def _send(self, data: bytes) -> bytes:
        try:
            return data[os.write(self._in, data) :]
        except BlockingIOError:
            return data
        except BrokenPipeError:
            return b""

    def _drain(self) -> None:
        with suppress(BlockingIOError, KeyError):
            if not (chunk := os.read(self._err, _PIPE)):
                self._poll.unregister(self._err)
            self._tail = (self._tail + chunk)[-_TAIL_BYTES:]

    def _exited(self, patience: float) -> int | None:
        deadline = time.monotonic() + patience
        while self._process.poll() is None and time.monotonic() < deadline:
            self._drain()
            time.sleep(_EXIT_POLL_SECONDS)
        return self._process.returncode

    def _ended(self) -> Exception:
        code, last_words = self._exited(1.0), self.last_words()
        if code is None:
            return Died(f"closed its standard output{last_words}")
        if code < 0:
            how = f"was ended by signal {-code} ({signal.strsignal(-code)}){last_words}"
        else:
            how = f"exited with status {code}{last_words}"
        was_killed = -code == signal.SIGKILL and _ended_for_memory() > self._ended_before
        if was_killed or _LACKS_MEMORY.search(last_words):
            return Starved(f"ran out of memory, and {how}")
        return NotInstalled(f"it {how}") if _LACKS_A_PART.search(last_words) else Died(how)
