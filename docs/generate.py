"""Write the generated parts of the manual: the page of claims and the README's picture."""

from pathlib import Path

import perfcal
from perfcal.impl.files import write_text
from perfcal.reports.formats.figures import svg
from perfcal.reports.formats.markdown import claims_page

here = Path(__file__).parent
write_text(here / "claims.md", claims_page(perfcal.prove(coq=True)))
run = perfcal.simulate("counterexample", rounds=10**7, kernel="tests(1, p - 1/2)")
write_text(here / "counterexample.svg", svg(run, "calibration", "learning"))
