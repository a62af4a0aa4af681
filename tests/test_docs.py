"""The manual's examples run as written, and what it names exists. CONTRIBUTING.md has the rules."""

import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer
from conftest import ROOT

import perfcal
from perfcal import cli

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    ROOT / "CONTRIBUTING.md",
    *sorted((ROOT / "docs").rglob("*.md")),
]
RECIPES = [ROOT / "docs/promises.md", ROOT / "docs/vectors.md"]  # each takes over a minute
MAKE_TARGETS = re.findall(r"(?m)^([\w-]+):", (ROOT / "Makefile").read_text())
EXIT_CODES = {"VIOLATED": 1, "error:": 2, "UNDECIDED": 3}

TESTED_ELSEWHERE = {
    "pycon": "as doctests, in test_api_reference.py",
    "coq": "compiled, in verify/proofs/test_coq.py",
}


def blocks(page):
    """Each block's language and code."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def having(*languages):
    pages = [page for page in PAGES if set(languages) & {language for language, _ in blocks(page)}]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def run(arguments, folder):
    """The exit code, and both streams as a terminal shows them, less any lines of progress."""
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        arguments,
        cwd=folder,
        env=os.environ | path,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    return done.returncode, re.sub(r"(?m)^perfcal: .* s\)\n", "", done.stdout).strip()


def is_shown_by(shown, output):
    pattern = ".*".join(map(re.escape, shown.strip().split("...")))
    # The rounds that a budget buys depend on the version of Python, as the tutorial says.
    pattern = re.sub(r"[\d,]+(?=\\ rounds\\ played)", r"[\\d,]+", pattern)
    return re.fullmatch(pattern, output, re.DOTALL)


def run_commands(block, folder):
    for example in re.split(r"(?m)^\$ ", block)[1:]:
        command, _, shown = example.partition("\n")
        code, output = run(shlex.split(command), folder)
        assert is_shown_by(shown, output), f"$ {command}\n{output}"
        words = [line.split(" ")[0] for line in shown.splitlines()]
        assert code == next((EXIT_CODES[word] for word in words if word in EXIT_CODES), 0), command


def run_page(page, folder, first_only=False):
    script = ""
    for language, code in blocks(page):
        if language == "console":
            run_commands(code, folder)
            if first_only:
                break
        elif language == "python" and (named := re.match(r"# (\w+\.py)\n", code)):
            (folder / named[1]).write_text(code)
        elif language == "python":
            script += code
    if script:
        (folder / "test_page.py").write_text(script)
        runner = ["-m", "pytest"] if "def test_" in script else []
        code, output = run([sys.executable, *runner, "test_page.py"], folder)
        assert code == 0, output


@having("console", "python")
def test_the_examples_run_and_print_what_is_shown(page, tmp_path):
    run_page(page, tmp_path, first_only=page in RECIPES)


@pytest.mark.long
@pytest.mark.parametrize("page", RECIPES, ids=lambda page: page.name)
def test_every_recipe_runs_and_prints_what_is_shown(page, tmp_path):
    run_page(page, tmp_path)


@pytest.mark.parametrize(
    "block",
    [
        "```console\n$ perfcal --version\nperfcal 99...\n```",
        "```console\n$ perfcal --no-such-flag\n...\n```",
        "```python\nassert 1 == 2\n```",
    ],
)
def test_a_wrong_example_would_be_noticed(block, tmp_path):
    (tmp_path / "page.md").write_text(block)
    with pytest.raises(AssertionError):
        run_page(tmp_path / "page.md", tmp_path)


@each_page
def test_no_block_goes_untested(page):
    tested_here = {"console", "python", "sh", "json"}
    assert {language for language, _ in blocks(page)} <= tested_here | set(TESTED_ELSEWHERE)


@having("sh")
def test_the_commands_for_setting_up_exist(page):
    """They cannot run inside `make test`. test_package.py installs the wheel."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    installs = [["pip", "install", f".[{extra}]"] for extra in project["optional-dependencies"]]
    makes = [["make", target] for target in MAKE_TARGETS]
    for line in "".join(code for language, code in blocks(page) if language == "sh").splitlines():
        assert shlex.split(line, comments=True) in [*installs, *makes]


def test_the_line_protocol_is_spoken_as_shown():
    page = ROOT / "docs/formats.md"
    requests, replies = (code for language, code in blocks(page) if language == "json")
    done = subprocess.run(
        ["node", ROOT / "examples/k29.js"], input=requests, capture_output=True, text=True
    )
    answered, shown = (map(json.loads, text.splitlines()) for text in (done.stdout, replies))
    assert list(answered) == list(shown)


@each_page
def test_what_a_page_names_exists(page):
    text = page.read_text()
    folders = "impl|verify|properties|reports|perfcal|tests|benchmarks|docs"
    paths = re.findall(rf"`((?:{folders})/[\w/.-]+)`", text)
    assert [path for path in paths if not (ROOT / path).exists()] == []

    assert set(re.findall(r"`perfcal\.(\w+)", text)) <= {*dir(perfcal), "__all__", "impl"}

    commands = typer.main.get_command(cli.app).commands.values()
    flags = {flag for command in commands for option in command.params for flag in option.opts}
    assert set(re.findall(r"(?<![\w-])--[a-z][\w-]*", text)) <= flags | {"--help", "--version"}

    assert set(re.findall(r"`make ([\w-]+)", text)) <= set(MAKE_TARGETS)
