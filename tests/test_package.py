import inspect
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from collections import Counter

import pytest
from conftest import ROOT

import perfcal
from perfcal import cli as commands

FOLDERS = ("perfcal", "impl", "verify", "properties", "reports", "examples")


def test_the_wheel_certifies_a_users_own_impl_py(tmp_path):
    source, user, site = tmp_path / "source", tmp_path / "user", tmp_path / "site"
    for name in FOLDERS:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    shipped = {
        f"perfcal/{p.relative_to(source)}".replace("perfcal/perfcal", "perfcal").replace(
            "/examples/", "/example_files/"
        )
        for p in source.rglob("*")
        if p.is_file()
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    subprocess.run(
        [sys.executable, "-m", "build", "-nw", source],
        check=True,
        capture_output=True,
        cwd=tmp_path,
    )
    (wheel,) = (source / "dist").iterdir()
    assert {
        name for name in zipfile.ZipFile(wheel).namelist() if "dist-info" not in name
    } == shipped

    # A new environment, which borrows our dependencies but not our editable install.
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", site], check=True)
    install = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        site / "bin/python",
        "install",
        "--no-deps",
        "--no-index",
        wheel,
    ]
    subprocess.run(install, check=True, capture_output=True)
    (next(site.glob("lib/*/site-packages")) / "borrowed.pth").write_text(
        sysconfig.get_path("purelib")
    )
    (user / "reports").mkdir(parents=True)
    (user / "reports/__init__.py").write_text("MINE = True")
    (user / "impl.py").write_text(
        (ROOT / "examples/k29.py").read_text() + "\nfrom reports import MINE\n"
    )
    where = subprocess.check_output(
        [site / "bin/python", "-c", "import perfcal.impl as i; print(i.__file__)"], cwd=user
    )
    assert where.startswith(os.fsencode(site))
    (user / "mine").mkdir()
    (user / "mine/k29.c").write_text("mine")
    subprocess.run([site / "bin/perfcal", "examples", "mine"], cwd=user, check=True)
    assert {p.name for p in (user / "mine").iterdir()} == {
        p.name for p in (ROOT / "examples").glob("[!_]*")
    }
    assert (user / "mine/k29.c").read_text() == "mine"
    assert subprocess.check_output([site / "bin/perfcal", "--version"]).startswith(b"perfcal 0.")
    for target in ("impl.py:K29", "impl:K29"):
        arguments = [
            "certify",
            target,
            "--kernel",
            "poly(p, degree=3)",
            "--budget",
            "quick",
            "--max-rounds",
            "20",
        ]
        done = subprocess.run(
            [site / "bin/perfcal", *arguments, "--html", "reports/a.html"],
            cwd=user,
            capture_output=True,
        )
        assert (done.returncode, done.stdout[:5]) == (0, b"HOLDS"), done.stderr


def test_every_public_name_resolves():
    assert sorted(name for names in perfcal._HOMES.values() for name in names) == sorted(
        perfcal.__all__
    )
    assert all(getattr(perfcal, name).__doc__ for name in perfcal.__all__)


@pytest.mark.parametrize(
    "name",
    ["check", "prove", "certify", "measure", "audit", "simulate", "recheck", "report", "examples"],
)
def test_each_command_has_the_arguments_of_its_function(name):
    command, function = (
        set(inspect.signature(getattr(m, name)).parameters) for m in (commands, perfcal)
    )
    assert command == function - {"progress", "_only", "_show_violation"}


def test_the_version_is_the_projects():
    assert f'version = "{perfcal.__version__}"' in (ROOT / "pyproject.toml").read_text()


def test_a_result_has_a_type_that_can_be_imported():
    log = {"forecast": [0.5], "outcome": [1]}
    assert type(perfcal.audit(**log)) is perfcal.GroupAudit
    assert (
        type(broken := perfcal.audit(**log, promise="sum(y) <= 0", keep_rows=True))
        is perfcal.KernelAudit
    )
    assert type(broken.witness) is perfcal.Witness
    assert type(perfcal.recheck(broken)) is perfcal.Recheck
    assert isinstance(broken, perfcal.Result)


@pytest.mark.parametrize("columns", ["50", "80"])
def test_help_gives_each_summary_whole(cli, columns):
    shown = " ".join(cli("--help", env=os.environ | {"COLUMNS": columns}).stdout.split())
    for command in commands.app.registered_commands:
        name, summary = command.callback.__name__, command.callback.__doc__.split("\n")[0]
        assert f"{name} {summary}" in shown


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "perfcal", "--help"],
        capture_output=True,
        text=True,
    )
    assert "certify" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "sympy", "polars", "hypothesis"))


def test_no_two_classes_share_a_name():
    folders = ("impl", "verify", "properties", "reports", "perfcal")
    sources = [path.read_text() for folder in folders for path in (ROOT / folder).rglob("*.py")]
    names = Counter(re.findall(r"^ *class _?(\w+)[(:]", "\n".join(sources), re.MULTILINE))
    assert [name for name, count in names.items() if count > 1] == []
    assert names["Transcript"] == 1
