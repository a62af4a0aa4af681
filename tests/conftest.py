import gc
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import perfcal
from perfcal.properties import certification
from perfcal.reports.formats import terminal
from perfcal.verify.promises.options import PromiseOptions
from perfcal.verify.promises.regret import Regret

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("EXAMPLES", "40")),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent

audit_with_rows = partial(perfcal.audit, keep_rows=True)


def pytest_collection_finish():
    """With every library imported, each full garbage collection would take a quarter of a
    second."""
    gc.freeze()


@pytest.fixture
def shared():
    """Published data that is not part of the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the published data is not beside the project")
    return folder


@pytest.fixture
def cli(tmp_path):
    """Run the real command in an empty folder."""

    def run(*arguments, **options):
        command = [sys.executable, "-P", "-m", "perfcal", *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, **options)

    return run


@pytest.fixture
def module(tmp_path):
    """Write a user's file, and return a reference to a name in it."""

    def write(source, name="Model", file="impl.py"):
        (tmp_path / file).write_text(source)
        return f"{tmp_path / file}:{name}"

    return write


@pytest.fixture
def tab():
    """A page in Chromium, with no network."""
    from playwright.sync_api import sync_playwright

    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if not path and not os.environ.get("CI"):
        pytest.skip("Chromium is not installed")
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with (
        sync_playwright() as driver,
        driver.chromium.launch(executable_path=path, args=flags) as browser,
    ):
        yield browser.new_context(offline=True).new_page()


def partly_long(cases, *, quick):
    """For `parametrize`. The first so many cases run in `make test`, and the rest in `make
    long`."""
    rows = (case if isinstance(case, tuple) else (case,) for case in cases)
    return [
        pytest.param(*row, marks=[] if i < quick else [pytest.mark.long])
        for i, row in enumerate(rows)
    ]


def said(result):
    return " ".join(terminal.text(result).split())


def told(result):
    """Its first line and its warnings."""
    return " ".join([result.summary, *result.notes])


def overall(result):
    return next(test for test in result.tests if test["kind"] == "overall")


def regret_promise(tests, bound):
    return Regret.read("regret", PromiseOptions(tests=tests, bound=bound))


@pytest.fixture
def unshrunk(monkeypatch):
    """Shrinking and diagnosis are slow, come after the verdict, and have their own tests."""
    monkeypatch.setattr(certification, "minimal", lambda settings, failure: failure)
    monkeypatch.setattr(certification, "diagnose", lambda *_: ([], None))
    monkeypatch.setattr(certification, "hints", lambda *_: [])
