"""How many planted faults are caught, by mutation testing. Run it with `make mutants`.

Name a study to run only that one: `python benchmarks/mutants.py invariant`.

- k29: mutants of standalone.py, with `perfcal certify` as the only test.
- arithmetic, invariant and inequalities: mutants of that part of the judge, with its own tests.
"""

import shutil
import subprocess
import sys
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]

# A plain fork hangs once a test has started polars' threads, and a hang would count as a catch.
# Some mutants do loop for ever, and at the default multiplier of 15 they take most of the time.
SETTINGS = """
process_isolation = "forkserver"
timeout_multiplier = 5

[tool.pytest.ini_options]
testpaths = ["tests"]
pythonpath = ["tests", "tests/support"]
markers = ["long"]
addopts = ["-m", "not long"]
"""

ONLY_TEST = """
import os, perfcal, standalone

def test_certify():
    if os.environ["MUTANT_UNDER_TEST"] in ("stats", "fail"):  # show mutmut what this test reaches
        perfcal.Adversary([perfcal.Phase(9)], dim=2).play(standalone.K29())
    assert perfcal.certify("standalone:K29", kernel="poly(p, degree=2) + linear(x)")
"""


def k29(folder: Path) -> str:
    """Each study fills an empty folder, and gives its settings for mutmut."""
    shutil.copy(ROOT / "benchmarks/standalone.py", folder)
    (folder / "tests/test_certify.py").write_text(ONLY_TEST)
    return 'source_paths = ["standalone.py"]'


def part_of_the_judge(package: str, modules: str, tests: str, folder: Path) -> str:
    """mutmut does not follow the package map, so it gets a copy in the installed layout."""
    compiled = shutil.ignore_patterns("__pycache__")
    for name in ("perfcal", "impl", "verify", "properties", "reports"):
        place = folder / "perfcal" / name.removeprefix("perfcal")
        shutil.copytree(ROOT / name, place, ignore=compiled)
    for name in ("cases", "samples", "support"):
        shutil.copytree(ROOT / "tests" / name, folder / "tests" / name, ignore=compiled)
    shutil.copy(ROOT / "tests/conftest.py", folder / "tests")
    for name in tests.split():
        shutil.copy(ROOT / f"tests/verify/{package}/test_{name}.py", folder / "tests")
    mutated = [f"perfcal/verify/{package}/{name}.py" for name in modules.split()]
    return f'source_paths = ["perfcal"]\nonly_mutate = {mutated}'


STUDIES: dict[str, Callable[[Path], str]] = {
    "k29": k29,
    "arithmetic": partial(
        part_of_the_judge,
        "arithmetic",
        "balls tight_balls exponential reals extended",
        "balls intervals exp_sums extended",
    ),
    "invariant": partial(
        part_of_the_judge,
        "transcripts",
        "defects exact_tier float_tier kernel_values screen",
        "kernel_invariant tiers series screen",
    ),
    "inequalities": partial(
        part_of_the_judge,
        "inequalities",
        "judging enclosing ledger exact_values",
        "judging ledger looking_back",
    ),
}


def mutmut(folder: Path, *arguments: str) -> str:
    command = [Path(sys.executable).with_name("mutmut"), *arguments]
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout[-3000:]}\nmutmut failed in {folder}")
    return done.stdout


def run(study: str) -> None:
    """Print the count of each outcome, and then the change that each survivor makes."""
    folder = ROOT / "build/mutants" / study
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "tests").mkdir(parents=True)
    (folder / "pyproject.toml").write_text(f"[tool.mutmut]\n{STUDIES[study](folder)}\n{SETTINGS}")
    mutmut(folder, "run")
    lines = mutmut(folder, "results", "--all", "true").splitlines()
    outcomes = dict(line.strip().split(": ") for line in lines if ": " in line)
    print(f"{study}: {len(outcomes)} mutants, {dict(Counter(outcomes.values()))}")
    for mutant, outcome in outcomes.items():
        if outcome not in ("killed", "timeout"):
            print(mutant)
            for line in mutmut(folder, "show", mutant).splitlines():
                if line[:2] in ("- ", "+ "):
                    print(f"  {line[0]} {line[1:].strip()}")


if __name__ == "__main__":
    for study in sys.argv[1:] or STUDIES:
        run(study)
