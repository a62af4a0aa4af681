"""Certify `forecast_k29` from comparecast 1.0.0, a published K29.

pip install pandas scipy tqdm && pip install --no-deps comparecast==1.0.0
python examples/comparecast_k29.py
"""

import importlib
import importlib.util
import sys

import numpy as np
from numpy.typing import NDArray

import perfcal

Floats = NDArray[np.float64]

# The package's __init__ imports confseq, which the forecasters do not need. So it is not run.
spec = importlib.util.find_spec("comparecast")
if spec is None:
    raise ImportError("this example needs: pip install --no-deps comparecast==1.0.0")
sys.modules["comparecast"] = importlib.util.module_from_spec(spec)
forecast_k29 = importlib.import_module("comparecast.forecasters").forecast_k29


def as_published(x: Floats, y: Floats) -> Floats:
    return np.asarray(forecast_k29(y, ("poly", 3), verbose=False))


def delay_undone(x: Floats, y: Floats) -> Floats:
    """Ask for one round more, and drop the first forecast."""
    return as_published(x, np.append(y, 0.0))[1:]


def certify(name: str, tolerance: float | None = 1e-6) -> float | None:
    result = perfcal.certify(
        f"{__file__}:{name}",
        kernel="poly(p, degree=3)",
        tolerance=tolerance,
        style="sequence",
        budget="quick",
        max_rounds=100,
    )
    print(perfcal.report(result), end="\n\n")
    return result.suggested_tolerance


if __name__ == "__main__":
    certify("as_published")
    certify("delay_undone", tolerance=certify("delay_undone"))
