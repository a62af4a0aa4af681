"""Write a made-up log whose forecasts are right, but whose rows are not independent.

Each clinic has a good or a bad season that nobody could foresee, so its patients err together.

python examples/make_clinics.py clinics.csv
"""

import csv
import sys

import numpy as np

rng = np.random.default_rng(0)
with open(sys.argv[1], "x", newline="") as stream:
    log = csv.writer(stream)
    log.writerow(["clinic", "forecast", "outcome"])
    for clinic in range(30):
        season = rng.choice([-0.2, 0.2])
        for _ in range(500):
            forecast = round(rng.uniform(0.2, 0.8), 2)
            log.writerow([f"clinic {clinic + 1}", forecast, int(rng.random() < forecast + season)])
