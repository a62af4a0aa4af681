"""What every standard can do."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from perfcal.impl.errors import probability
from perfcal.impl.performative.worlds import World
from perfcal.impl.progress import Progress
from perfcal.properties.jobs import Check, Task
from perfcal.properties.search.findings import Findings
from perfcal.properties.search.settings import Settings
from perfcal.properties.targets.executors import Executor

_DEFAULT_DELTA = 0.05
DEFAULT_LEVEL = 0.001
"""A right target may be certified at every commit, so a false alarm must be rare."""


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """The options of `certify` for a standard that counts runs, as the user gave them."""

    world: str | World | None = None
    delta: float | None = None
    level: float | None = None


class Standard:
    """A subclass fills in `tasks`, `conclude` or both."""

    checks: ClassVar[tuple[Check, ...]]

    def __init__(self, settings: Settings, options: RunOptions) -> None:
        self.settings = settings

    def tasks(self) -> list[Task]:
        """Work that can run beside the checks of the target's conduct."""
        return []

    def conclude(self, run: Executor, progress: Progress) -> Iterator[tuple[Check, Findings]]:
        """Work that follows once all of those have passed."""
        return iter(())


class Counted(Standard):
    """The verdict rests on runs that are counted. Failing ones may be a fraction δ of them."""

    def __init__(self, settings: Settings, options: RunOptions) -> None:
        super().__init__(settings, options)
        delta, level = options.delta, options.level
        self.delta = probability("delta", _DEFAULT_DELTA if delta is None else delta)
        self.level = probability("the level", DEFAULT_LEVEL if level is None else level)

    @property
    def caveat(self) -> str:
        return f"(statistical: δ = {self.delta:g}, level {self.level:g})"
