"""Write a made-up log of forecasts in which the north region's risk is underrated.

python examples/make_log.py log.csv
"""

import csv
import sys
from datetime import date, timedelta

import numpy as np

rng = np.random.default_rng(0)
with open(sys.argv[1], "x", newline="") as stream:
    log = csv.writer(stream)
    log.writerow(["date", "region", "forecast", "baseline", "outcome"])
    for row in range(4000):
        region = rng.choice(["north", "south", "east", "west"], p=[0.1, 0.3, 0.3, 0.3])
        forecast = round(rng.uniform(0.05, 0.8), 3)
        chance = forecast + 0.18 * (region == "north")
        day = date(2024, 1, 1) + timedelta(days=row // 10)
        log.writerow([day, region, forecast, 0.45, int(rng.random() < chance)])
