"""The manual's `console` and `python` examples run as written. `...` stands for any output."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT

import perfcal

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CODES = {"VIOLAT": 1, "error:": 2, "UNDECI": 3}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def having(language):
    pages = [
        pytest.param(page, id=page.name, marks=[pytest.mark.long] * (page.name == "promises.md"))
        for page in PAGES
        if blocks(page, language)
    ]
    return pytest.mark.parametrize("page", pages)


@having("console")
def test_commands_print_what_the_manual_shows(page, tmp_path):
    perfcal.examples(tmp_path / "examples")
    (tmp_path / "mine.py").write_text("".join(blocks(ROOT / "README.md", "python")))
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for example in "".join(blocks(page, "console")).split("$ ")[1:]:
        command, _, shown = example.partition("\n")
        done = subprocess.run(
            shlex.split(command),
            cwd=tmp_path,
            env=os.environ | path,
            capture_output=True,
            text=True,
        )
        assert done.returncode == CODES.get(shown[:6], 0), done.stderr
        pattern = ".*".join(map(re.escape, shown.strip().split("...")))
        assert re.fullmatch(pattern, (done.stdout or done.stderr).strip(), re.DOTALL), done.stdout


@having("python")
def test_python_examples_run(page, tmp_path):
    (script := tmp_path / "test_page.py").write_text(code := "\n".join(blocks(page, "python")))
    runner = ["-m", "pytest"] if "def test_" in code else []
    done = subprocess.run(
        [sys.executable, *runner, script], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_files_that_a_page_names_exist(page):
    folders = "impl|verify|properties|reports|perfcal|tests|benchmarks|docs"
    named = re.findall(rf"`((?:{folders})/[\w/.]+)`", page.read_text())
    assert [path for path in named if not (ROOT / path).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)]+)\)", page.read_text()):
        file, _, anchor = link.partition("#")
        text = (page.parent / (file or page.name)).read_text()
        headings = [
            re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", text, re.MULTILINE)
        ]
        assert not anchor or anchor in headings, link
