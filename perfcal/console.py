"""The command line's output: the result on standard output, all else on standard error."""

import os
import shlex
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any, Self, TextIO

from perfcal.impl.errors import InputError, Unfinished
from perfcal.impl.progress import Progress
from perfcal.outputs import NotSaved
from perfcal.reports.document import harmless
from perfcal.reports.formats.terminal import opening, text
from perfcal.verify.results.audits import Audit, KernelAudit
from perfcal.verify.results.certification import Certificate
from perfcal.verify.results.common import Result

_QUIET_SECONDS = 15
"""Between lines of progress where there is no terminal, so that a CI log shows signs of life."""

_STAGE_WORDS = {
    "shrinking": "found a failure, shrinking it",
    "confirming exactly": "found a failure, confirming it exactly",
    "looking for the cause": "found a failure, looking for its cause",
}
"""For the stages whose names, which programs may rely on, would not tell a reader that."""

_COLOURS = {
    **dict.fromkeys(("HOLDS", "CHECKED", "CONFIRMED", "SIMULATED", "MEASURED"), "green"),
    **dict.fromkeys(("VIOLATED", "REFUSED"), "red"),
}


@contextmanager
def _progress_lines() -> Iterator[Progress]:
    """For a log file: a plain line now and then, once the work has proved long."""
    latest, finished, began = [("starting", 0, 0)], threading.Event(), time.monotonic()

    def report() -> None:
        while not finished.wait(_QUIET_SECONDS):
            stage, done, total = latest[0]
            # "0 of 3" would seem stuck, where it counts the stages and not their work.
            is_counted = total > 1 and stage not in _STAGE_WORDS.values()
            count = f": {done:,} of {total:,}" if is_counted else ""
            emit(f"perfcal: {stage}{count} ({time.monotonic() - began:.0f} s)", sys.stderr)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield lambda *state: latest.__setitem__(0, state)
    finally:
        finished.set()


@contextmanager
def progress_bar() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        with _progress_lines() as lines:
            yield lines
        return
    from rich import console, progress

    columns = (*progress.Progress.get_default_columns()[:3], progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=stage, completed=done, total=total
        )


def emit(message: str, stream: TextIO | None = None) -> None:
    """Print whatever the locale, and keep the exit code even if the reader has gone."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    try:
        print(
            message.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True
        )
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    except OSError as error:
        if stream is not sys.stderr:
            raise InputError(f"cannot write to standard output: {error.strerror}") from None


def _next_steps(result: Certificate | KernelAudit, arguments: dict[str, object]) -> Iterator[str]:
    """They quote the arguments, since a result names files without their folders."""
    if not result.witness or result.verdict != "violated":
        return
    if not arguments.get("json"):
        yield "  Add --json FILE to keep the witness for perfcal recheck and --replay."
        return
    typed = {name: harmless(shlex.quote(str(value))) for name, value in arguments.items()}
    is_mean = isinstance(result, Certificate) and result.means
    if result.witness.kind != "crash" and not is_mean:
        yield f"  Confirm: perfcal recheck {typed['json']}"
    if isinstance(result, Certificate):
        not_stored = ["command", "python", *([] if result.kernel else ["kernel"])]
        words = [typed["target"]] if "target" in typed else []
        words += [f"--{name} {typed[name]}" for name in not_stored if name in typed]
        yield f"  Replay:  perfcal certify {' '.join(words)} --replay {typed['json']}"


def perform(name: str, function: Callable[..., Any], given: dict[str, object]) -> int:
    """Run a command and show what it found. The exit code."""
    if name == "report":
        emit(function(**given))
        return 0
    if name == "examples":
        for path, written in function(**given).items():
            emit(f"wrote {harmless(path)}" if written else f"kept  {harmless(path)}, which exists")
        return 0
    screen = _Screen()
    early = {"_show_violation": screen.show_violation} if name == "certify" else {}
    try:
        with screen:
            result = function(**given, **early, progress=screen.progress)
    except NotSaved as error:
        show(error.result, given | {"json": None, "html": None}, screen.shown, advise=False)
        raise InputError(error.problem) from None
    show(result, given, screen.shown)
    return int(result.exit_code)


class _Screen(ExitStack):
    """A command's progress, and the beginning of its result if that is `shown` early."""

    def __enter__(self) -> Self:
        self.shown, self._bar = "", self.enter_context(progress_bar())
        return self

    def progress(self, stage: str, done: int, total: int) -> None:
        self._bar(_STAGE_WORDS.get(stage, stage), done, total)

    def show_violation(self, certificate: Certificate) -> None:
        self.close()  # a bar that is still drawn would take the lines to standard error
        self.shown = opening(certificate) + "\n"
        emit(_coloured(self.shown.removesuffix("\n")))
        self._bar = self.enter_context(progress_bar())


def _coloured(report: str) -> str:
    """Its first word, the verdict."""
    word, _, rest = report.partition(" ")
    if sys.stdout.isatty() and not os.environ.get("NO_COLOR"):
        import typer

        word = typer.style(word, fg=_COLOURS.get(word, "yellow"), bold=True)
    return f"{word} {rest}"


def show(
    result: Result, arguments: dict[str, object], shown: str = "", advise: bool = True
) -> None:
    """All of the result's report but the beginning that has been `shown`."""
    if isinstance(result, Audit):
        for note in result.notes:
            emit(f"warning: {harmless(note)}", sys.stderr)
        result = replace(result, notes=[])
    lines = [text(result, steps=bool(arguments.get("claims")))]
    if advise and isinstance(result, Certificate | KernelAudit):
        lines += _next_steps(result, arguments)
    if arguments.get("html"):
        lines.append(f"Report: {harmless(arguments['html'])}")
    report = "\n".join(lines)
    emit(report.removeprefix(shown) if shown else _coloured(report))


def complain(error: BaseException) -> None:
    message = f"perfcal itself failed with {error!r}. Set PERFCAL_TRACEBACK=1 for details"
    if isinstance(error, InputError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "there is not enough memory"
    elif isinstance(error, SystemExit):
        message = f"code that perfcal ran called sys.exit({error.code!r}), so there is no verdict"
    for word in sys.argv:  # the user's own line breaks are not the message's
        name = word.partition("=")[2] if word.startswith("--") else word
        message = message.replace(name, harmless(name)) if "\n" in name.strip() else message
    first, *rest = map(harmless, message.split("\n"))
    label = "undecided" if isinstance(error, Unfinished) else "error"
    emit(
        "\n".join([f"{label}: {first}", *(f"  {line.removeprefix('  ')}" for line in rest)]),
        sys.stderr,
    )
