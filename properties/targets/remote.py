"""A target in its own process, used as if it were a forecaster in this one."""

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Floats
from perfcal.properties.targets.connection import Connection
from perfcal.properties.targets.process import Died, TimedOut


class Remote:
    """Making one resets the target, so only the newest may be used."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self.x: list[list[float]] = []
        self.y: list[float] = []
        connection.reset()

    def predict(self, x: Floats) -> float:
        try:
            if not self.connection.target.shows_forecasts:
                rows = np.array([*self.x, x.tolist()]).reshape(len(self.y) + 1, len(x))
                return float(self.connection.run(rows, np.array([*self.y, 0.0]))[-1])
            return float(self.connection.forecast(x.tolist()))
        except (Died, TimedOut) as error:
            raise InputError(f"round {len(self.y) + 1}: the forecaster {error}") from None

    def update(self, x: Floats, p: float, y: float) -> None:
        """The target learns about the x at which it was last asked."""
        try:
            if self.connection.target.shows_forecasts:
                self.connection.reveal(y)
                self.connection.finish()
        except (Died, TimedOut) as error:
            raise InputError(f"round {len(self.y) + 1}: the forecaster {error}") from None
        self.x.append(x.tolist())
        self.y.append(y)
