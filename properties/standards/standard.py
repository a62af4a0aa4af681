"""What every standard of proof can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import ClassVar

from perfcal.impl.errors import probability
from perfcal.impl.progress import Progress
from perfcal.properties.jobs import Check, Task
from perfcal.properties.search.hunt import Findings
from perfcal.properties.search.settings import Settings
from perfcal.properties.targets.executors import Executor
from perfcal.verify.results.common import Json


class Standard(ABC):
    checks: ClassVar[tuple[Check, ...]]
    takes: ClassVar[tuple[str, ...]] = ()
    """The arguments of `certify` that belong to it."""

    def __init__(self, settings: Settings, given: Json) -> None:
        self.settings = settings

    @staticmethod
    @abstractmethod
    def applies(given: Json) -> bool:
        """Whether these arguments of `certify` ask for it."""

    def tasks(self) -> list[Task]:
        """Work that can run beside the checks of the target's conduct."""
        return []

    def conclude(self, run: Executor, progress: Progress) -> Iterator[tuple[Check, Findings]]:
        """Work that follows once all of those have passed."""
        return iter(())


class Counted(Standard):
    """The promise may fail in a share δ of runs, so failing runs are counted."""

    takes: ClassVar[tuple[str, ...]] = ("delta", "level")

    def __init__(self, settings: Settings, given: Json) -> None:
        super().__init__(settings, given)
        self.delta = probability("delta", given.get("delta", 0.05))
        self.level = probability("the level", given.get("level", 0.001))

    @property
    def caveat(self) -> str:
        return f"(statistical: δ = {self.delta:g}, level {self.level:g})"
