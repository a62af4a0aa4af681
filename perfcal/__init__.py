"""Check that a forecaster keeps the promises of online calibration.

The names below are the whole public interface. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

_HOMES = {
    "auditing": ["audit"],
    "certifying": ["certify", "parametrize_with_checks"],
    "commands": ["check", "prove", "recheck", "report", "simulate"],
    "impl.batch": ["BatchPredictor", "train"],
    "impl.bounds": ["finite_class", "linear_class", "low_degree_class"],
    "impl.catalog": ["world"],
    "impl.errors": ["InputError"],
    "impl.k29": ["K29", "K29Star"],
    "impl.measures": [
        "calibration_error",
        "oi_advantage",
        "optimality_gap",
        "risk",
        "stability_gap",
    ],
    "impl.precise": ["PreciseK29"],
    "impl.worlds": ["FiniteWorld", "World"],
    "properties.adversaries": ["Adversary", "Phase"],
    "properties.strategies": ["adversaries", "worlds"],
}

if TYPE_CHECKING:
    from perfcal.auditing import audit
    from perfcal.certifying import certify, parametrize_with_checks
    from perfcal.commands import check, prove, recheck, report, simulate
    from perfcal.impl.batch import BatchPredictor, train
    from perfcal.impl.bounds import finite_class, linear_class, low_degree_class
    from perfcal.impl.catalog import world
    from perfcal.impl.errors import InputError
    from perfcal.impl.k29 import K29, K29Star
    from perfcal.impl.measures import (
        calibration_error,
        oi_advantage,
        optimality_gap,
        risk,
        stability_gap,
    )
    from perfcal.impl.precise import PreciseK29
    from perfcal.impl.worlds import FiniteWorld, World
    from perfcal.properties.adversaries import Adversary, Phase
    from perfcal.properties.strategies import adversaries, worlds

__all__ = [
    "K29",
    "Adversary",
    "BatchPredictor",
    "FiniteWorld",
    "InputError",
    "K29Star",
    "Phase",
    "PreciseK29",
    "World",
    "adversaries",
    "audit",
    "calibration_error",
    "certify",
    "check",
    "finite_class",
    "linear_class",
    "low_degree_class",
    "oi_advantage",
    "optimality_gap",
    "parametrize_with_checks",
    "prove",
    "recheck",
    "report",
    "risk",
    "simulate",
    "stability_gap",
    "train",
    "world",
    "worlds",
]


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
