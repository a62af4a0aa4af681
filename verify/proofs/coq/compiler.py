"""Compiling the proofs in a scratch folder, and asking Coq what each theorem rests on.

Since version 9 Coq is called Rocq. "Coq" here means either.
"""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

from perfcal.impl.errors import InputError
from perfcal.impl.progress import Progress, silent

TRUSTED = ("Basics", "Definitions", "Statements")
"""What a reader must check by eye. They are compiled first, so no proof can alter them."""
DEFINITIONS = (*TRUSTED, "Laws")
PROOFS = (
    *("Online", "Hoeffding", "Processes", "Conversion", "Classes", "Stability", "Main"),
    *("Beyond", "AuditLevel", "Refutations", "Instances"),
)
STANDARD_AXIOMS = {
    "Reals.ClassicalDedekindReals.sig_forall_dec",
    "Reals.ClassicalDedekindReals.sig_not_dec",
    "Logic.FunctionalExtensionality.functional_extensionality_dep",
    "Logic.Classical_Prop.classic",
}
"""Those of the standard library's real numbers, and the excluded middle."""

# Rocq split Coq's standard library in two, and gave both new names.
_STANDARD_LIBRARIES = ("Coq.", "Stdlib.", "Corelib.")

TESTED_VERSIONS = ("8.16", "8.20", "9.2")
INSTALL = "apt-get install coq"
_SECONDS = 600


class Rejected(Exception):
    """Coq did not accept a file. That leaves a claim undecided, not false."""


def source(name: str) -> str:
    return files(__package__).joinpath(f"{name}.v").read_text(encoding="utf-8")


def theorem_name(claim: str) -> str:
    return re.sub(r"[-.]", "_", claim)


def statement(claim: str) -> str | None:
    """The claim as Statements.v has it."""
    pattern = rf"^Definition {theorem_name(claim)} :=.*?\.$"
    found = re.search(pattern, source("Statements"), re.MULTILINE | re.DOTALL)
    return found[0] if found else None


class _Commands(NamedTuple):
    compile: tuple[str, ...]
    check: tuple[str, ...]


def _commands() -> _Commands | None:
    """Rocq has the old commands only if its package for compatibility is installed."""
    if shutil.which("coqc"):
        return _Commands(("coqc",), ("coqchk",))
    return _Commands(("rocq", "compile"), ("rocq", "check")) if shutil.which("rocq") else None


def is_installed() -> bool:
    return _commands() is not None


def require_coq() -> _Commands:
    if (commands := _commands()) is None:
        raise InputError(
            f"--coq needs Coq or Rocq, and neither coqc nor rocq was found. On Debian: {INSTALL}"
        )
    return commands


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.folder, self._commands = folder, require_coq()

    def compile(self, name: str, text: str) -> str:
        """What Coq prints for the file."""
        (self.folder / f"{name}.v").write_text(text, encoding="utf-8")
        return self._run(*self._commands.compile, "-q", "-Q", ".", "Perfcal", f"{name}.v").stdout

    def version(self) -> str:
        return self._run(*self._commands.compile, "-print-version").stdout.partition(" ")[0].strip()

    def version_hint(self) -> str:
        """For the end of a rejection, whose cause may be a version that nobody has tried."""
        try:
            version = self.version()
        except Rejected:
            return ""
        if ".".join(version.split(".")[:2]) in TESTED_VERSIONS:
            return ""
        return (
            f" (The cause may be the version, {version:.40}: the proofs are tested with Coq and "
            f"Rocq {', '.join(TESTED_VERSIONS)}.)"
        )

    def _run(self, *command: str) -> subprocess.CompletedProcess[str]:
        try:
            done = subprocess.run(
                command,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                timeout=_SECONDS,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            raise Rejected(str(error)) from None
        if done.returncode:
            raise Rejected(" ".join(done.stderr.split())[-600:] or f"{command[0]} failed")
        return done

    def confirm(self, preamble: str, theorems: Sequence[tuple[str, str]]) -> None:
        """Each (proof, statement) must fit together, and rest on the standard axioms alone."""
        whole = "I"
        for proof, stated in theorems:
            whole = f"(conj ({proof} : {stated}) {whole})"
        text = f"{preamble}\nDefinition everything := {whole}.\nPrint Assumptions everything.\n"
        printed = self.compile("Audit", text)
        if "Axioms:" not in printed and "Closed under the global context" not in printed:
            raise Rejected("Coq did not list the assumptions")
        listed = re.findall(r"^\S+", printed.partition("Axioms:")[2], re.MULTILINE)
        if others := sorted(name for name in listed if not _is_standard_axiom(name)):
            raise Rejected(f"the proofs assume {', '.join(others)}")
        self._require_no_assumption_of_ours()

    def _require_no_assumption_of_ours(self) -> None:
        """The separate checker reads every compiled file again, and names axioms in full.

        So it sees one that is unused, or whose short name is that of a standard one.
        """
        ours = [
            word
            for compiled in self.folder.glob("*.vo")
            for word in ("-norec", f"Perfcal.{compiled.stem}")
        ]
        options = ["-silent", "-o", "-bytecode-compiler", "yes", "-Q", ".", "Perfcal"]
        checked = self._run(*self._commands.check, *options, *ours)
        summary = checked.stdout + checked.stderr
        parts = dict(re.findall(r"^\* ([^:\n]+):([^*]*)", summary, re.MULTILINE))
        if "Axioms" not in parts:
            raise Rejected("Coq's checker did not list the assumptions")
        named = [name for part in parts.values() for name in re.findall(r"\S+\.\S+", part)]
        if others := sorted(name for name in named if not name.startswith(_STANDARD_LIBRARIES)):
            raise Rejected(f"the proofs assume {', '.join(others)}")


def _is_standard_axiom(name: str) -> bool:
    """Coq prints as much of a name's path as it needs to tell it from others."""
    full_names = (
        f".{library}{axiom}" for library in _STANDARD_LIBRARIES for axiom in STANDARD_AXIOMS
    )
    return any(full_name.endswith(f".{name}") for full_name in full_names)


@contextmanager
def workspace(names: Sequence[str], progress: Progress = silent) -> Iterator[Workspace]:
    """A scratch folder in which the named files have been compiled, in that order."""
    with tempfile.TemporaryDirectory(prefix="perfcal-coq-") as folder:
        place = Workspace(Path(folder))
        try:
            for done, name in enumerate(names):
                progress("compiling the Coq proofs", done, len(names))
                place.compile(name, source(name))
            yield place
        except Rejected as error:
            raise Rejected(f"{error}{place.version_hint()}") from None


def confirm_claims(place: Workspace, claims: Sequence[str]) -> None:
    """Each statement is bound before any proof is loaded, and the proofs' names and notations
    stay inside a module. So nothing in them can change what is asked."""
    names = list(map(theorem_name, claims))
    lines = [
        "Require Perfcal.Statements.",
        *(f"Definition stated_{name} := Perfcal.Statements.{name}." for name in names),
        "Require Perfcal.Instances.",
        "Module Proofs. Import Perfcal.Instances.",
        *(f"Definition of_{name} := {name}." for name in names),
        "End Proofs.",
    ]
    place.confirm("\n".join(lines), [(f"Proofs.of_{name}", f"stated_{name}") for name in names])
