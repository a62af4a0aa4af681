"""The command line's output: the result on standard output, all else on standard error."""

import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from perfcal.impl.errors import InputError
from perfcal.impl.progress import Progress, silent
from perfcal.reports.document import harmless
from perfcal.reports.terminal import text
from perfcal.verify.results import Result

_COLOURS = {
    **dict.fromkeys(("HOLDS", "CHECKED", "CONFIRMED", "SIMULATED"), "green"),
    **dict.fromkeys(("VIOLATED", "REFUSED"), "red"),
}


@contextmanager
def progress_bar() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield silent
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


def show(result: Result, arguments: dict[str, Any]) -> None:
    saved = result.to_json()
    for note in saved.get("notes", ()):
        emit(f"warning: {harmless(note)}", sys.stderr)
    lines = [text(saved | {"notes": []}, steps=bool(arguments.get("claims")))]
    if saved.get("witness") and arguments.get("json"):
        path = shlex.quote(arguments["json"])
        if saved["witness"]["kind"] != "crash":
            lines.append(f"  Confirm: perfcal recheck {harmless(path)}")
        if target := saved.get("target"):
            name = "--command " * (target["style"] == "command") + shlex.quote(target["name"])
            lines.append(f"  Replay:  perfcal certify {harmless(name)} --replay {harmless(path)}")
    elif saved.get("witness"):
        lines.append("  Add --json FILE to keep the witness for perfcal recheck and --replay.")
    if arguments.get("html"):
        lines.append(f"Report: {harmless(arguments['html'])}")
    word, _, rest = "\n".join(lines).partition(" ")
    if sys.stdout.isatty() and not os.environ.get("NO_COLOR"):
        import typer

        word = typer.style(word, fg=_COLOURS.get(word, "yellow"), bold=True)
    emit(f"{word} {rest}")


def complain(error: Exception) -> None:
    unexpected = f"perfcal itself failed with {error!r}. Set PERFCAL_TRACEBACK=1 for details"
    message = str(error) if isinstance(error, InputError) else unexpected
    emit("\n".join(map(harmless, f"error: {message}".split("\n"))), sys.stderr)
