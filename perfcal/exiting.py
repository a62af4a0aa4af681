"""How the process ends. The codes 0 and 1 come only from `finish`, after a verdict was shown."""

import ctypes
import gc
import os
import signal
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import NoReturn

FAULT, UNDECIDED = 2, 3
INTERRUPTED = 128 + signal.SIGINT
"""What a shell reports after Ctrl-C."""


class Finished(BaseException):
    def __init__(self, code: int) -> None:
        self.code = code


class _Signalled(BaseException):
    """Unwinds as Ctrl-C does, so that targets end and scratch folders go."""


def finish(code: int) -> NoReturn:
    raise Finished(code)


def _open_standard_streams() -> None:
    """A closed one would give its number to the next file that is opened."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        if getattr(sys, name) is None:
            if (nothing := os.open(os.devnull, os.O_RDWR)) != number:
                os.dup2(nothing, number)
            os.set_inheritable(number, True)
            setattr(sys, name, os.fdopen(number, "w" if number else "r", closefd=False))


def _on_exit_in_c(code: int) -> None:
    """Native libraries call exit(1) when they run out of memory. The last code given here wins."""
    with suppress(OSError, AttributeError):
        library = ctypes.CDLL(None)
        library["__cxa_atexit"](library["_exit"], ctypes.c_void_p(code), None)


def guard_exits() -> None:
    """From here on, code of the user's that runs in this process cannot end it with 0 or 1."""
    own, leave = os.getpid(), os._exit

    def guarded(status: int) -> NoReturn:
        leave(FAULT if os.getpid() == own and status % 256 in (0, 1) else status)

    def signalled(number: int, frame: object) -> NoReturn:
        signal.signal(number, signal.SIG_DFL)
        raise _Signalled(number)

    os._exit = guarded
    _on_exit_in_c(FAULT)
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signalled)


def run(command: Callable[[], object]) -> NoReturn:
    _open_standard_streams()
    code = FAULT
    try:
        command()
    except Finished as finished:
        code = finished.code
    except KeyboardInterrupt:
        code = INTERRUPTED
    except _Signalled as signalled:
        signal.raise_signal(signalled.args[0])
    except SystemExit as leaving:  # the parser's own: it showed help, or refused the usage
        code = 0 if leaving.code == 0 else FAULT
    except BaseException as error:
        code = failed(error)
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except (OSError, ValueError):  # or Python would try again, and end with a code of its own
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1 if stream is sys.stdout else 2)
    _on_exit_in_c(code)
    gc.freeze()  # or Python's last search for garbage would take a tenth of a second
    sys.exit(code)


def failed(error: BaseException) -> int:
    """Say what went wrong, as far as that can be done, and give the exit code."""
    with suppress(BaseException):
        from perfcal.console import complain
        from perfcal.impl.errors import Unfinished

        if os.environ.get("PERFCAL_TRACEBACK"):
            traceback.print_exception(error)
        complain(error)
        return UNDECIDED if isinstance(error, Unfinished) else FAULT
    return FAULT
