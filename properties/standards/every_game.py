"""The promise must hold in every game, so one game can refute it."""

from perfcal.properties.jobs import Task
from perfcal.properties.standards.standard import Standard
from perfcal.properties.strategies import CHECKS, tasks
from perfcal.verify.results.common import Json


class EveryGame(Standard):
    checks = CHECKS

    @staticmethod
    def applies(given: Json) -> bool:
        return True

    def tasks(self) -> list[Task]:
        return list(tasks(self.settings))
