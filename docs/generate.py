"""Write the page of claims and the manual's pictures. `make generated` runs this, and needs Coq."""

import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import perfcal
from perfcal.reports.formats.figures import svg
from perfcal.reports.formats.markdown import claims_page

HERE = Path(__file__).parent


def tutorial_witness(folder: Path) -> perfcal.Result:
    """The tutorial's first certification, of the code as it stands there."""
    tracker = re.findall(r"```python\n(.*?)```", (HERE / "tutorial.md").read_text(), re.DOTALL)[0]
    (folder / "tracker.py").write_text(tracker)
    target = f"{folder}/tracker.py:Tracker"
    return perfcal.certify(target, promise="abs(sum(y - p)) <= 2", budget="quick")


def tutorial_audit(folder: Path) -> perfcal.Result:
    log = folder / "log.csv"
    subprocess.run([sys.executable, HERE.parent / "examples/make_log.py", log], check=True)
    return perfcal.audit(log, forecast="forecast", outcome="outcome", groups="region")


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        made = {
            "witness.svg": svg(tutorial_witness(Path(scratch)), "sides"),
            "audit.svg": svg(tutorial_audit(Path(scratch)), "reliability", "by_group"),
        }
    run = perfcal.simulate("counterexample", rounds=10**7, kernel="tests(1, p - 1/2)")
    made["counterexample.svg"] = svg(run, "calibration", "learning")
    made["claims.md"] = claims_page(perfcal.prove(coq=True))
    for name, text in made.items():
        (HERE / name).write_text(text, encoding="utf-8")
