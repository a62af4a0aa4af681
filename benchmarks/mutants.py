"""How many planted faults are caught, by mutation testing. Run it with `make mutants`.

k29: mutants of standalone.py, with `perfcal certify` as the only test.
verify: mutants of the transcript check, with the project's tests of it.
"""

import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CHECK = (
    "arithmetic/balls",
    "arithmetic/exponential",
    "arithmetic/reals",
    "transcripts/contracts",
    "transcripts/exact_tier",
    "transcripts/float_tier",
    "transcripts/kernel_values",
    "transcripts/screen",
)

ONLY_TEST = """
import os, perfcal, standalone

def test_certify():
    if os.environ["MUTANT_UNDER_TEST"] in ("stats", "fail"):  # show mutmut what this test reaches
        perfcal.Adversary([perfcal.Phase(9)], dim=2).play(standalone.K29())
    assert perfcal.certify("standalone:K29", kernel="poly(p, degree=2) + linear(x)")
"""


def k29(folder: Path) -> str:
    shutil.copy(ROOT / "benchmarks/standalone.py", folder)
    (folder / "tests/properties/test_certify.py").write_text(ONLY_TEST)
    return 'source_paths = ["standalone.py"]'


def verify(folder: Path) -> str:
    """mutmut does not follow the package map, so it gets a copy in the installed layout."""
    for name in ("perfcal", "impl", "verify", "properties", "reports"):
        place = folder / "perfcal" / name.removeprefix("perfcal")
        shutil.copytree(ROOT / name, place, ignore=shutil.ignore_patterns("__pycache__"))
    for name in (
        "conftest",
        "oracle",
        "test_balls",
        "test_contracts",
        "test_tiers",
        "test_intervals",
        "test_series",
    ):
        shutil.copy(ROOT / f"tests/{name}.py", folder / "tests")
    for name in ("cases", "samples"):
        shutil.copytree(ROOT / "tests" / name, folder / "tests" / name)
    return f'source_paths = ["perfcal"]\nonly_mutate = {[f"perfcal/verify/{n}.py" for n in CHECK]}'


def mutmut(folder: Path, *arguments: str) -> str:
    command = [Path(sys.executable).with_name("mutmut"), *arguments]
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


if __name__ == "__main__":
    for prepare in (
        one for one in (k29, verify) if one.__name__ in (sys.argv[1:] or [one.__name__])
    ):
        folder = ROOT / "build/mutants" / prepare.__name__
        shutil.rmtree(folder, ignore_errors=True)
        (folder / "tests").mkdir(parents=True)
        pytest = '[tool.pytest.ini_options]\ntestpaths = ["tests"]'
        (folder / "pyproject.toml").write_text(f"[tool.mutmut]\n{prepare(folder)}\n{pytest}\n")
        mutmut(folder, "run")
        lines = mutmut(folder, "results", "--all", "true").splitlines()
        results = dict(line.strip().split(": ") for line in lines if ": " in line)
        print(f"{prepare.__name__}: {len(results)} mutants, {dict(Counter(results.values()))}")
        for name in (
            name for name, status in results.items() if status not in ("killed", "timeout")
        ):
            diff = mutmut(folder, "show", name).splitlines()
            print(
                name,
                *(f"  {line[0]} {line[1:].strip()}" for line in diff if line[:2] in ("- ", "+ ")),
                sep="\n",
            )
