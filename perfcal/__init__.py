"""Check whether an online forecaster keeps its promise of calibration or regret.

Start with `certify` for code, `audit` for a log of forecasts, and `K29` for a forecaster that is
calibrated against any outcomes. The names in `__all__`, and `__version__`, are the whole public
interface. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

_HOMES = {
    "commands.audit": ["audit"],
    "commands.certify": ["certify", "parametrize_with_checks"],
    "commands.check": ["check"],
    "commands.examples": ["examples"],
    "commands.measure": ["measure"],
    "commands.prove": ["prove"],
    "commands.recheck": ["recheck"],
    "commands.report": ["report"],
    "commands.simulate": ["simulate"],
    "impl.performative.batch": ["BatchPredictor", "train"],
    "impl.performative.bounds": ["Guarantee", "finite_class", "linear_class", "low_degree_class"],
    "impl.performative.built_in_worlds": ["world"],
    "impl.performative.expectations": ["Estimate"],
    "impl.errors": ["InputError"],
    "impl.forecasting.any_kernel": ["AnyKernel"],
    "impl.forecasting.k29": ["K29", "K29Star"],
    "impl.performative.measures": [
        "calibration_error",
        "oi_advantage",
        "optimality_gap",
        "risk",
        "stability_gap",
    ],
    "impl.forecasting.precise_k29": ["PreciseK29"],
    "impl.performative.stateful": ["StatefulWorld"],
    "impl.performative.worlds": ["FiniteWorld", "World"],
    "properties.search.adversaries.phases": ["Adversary", "Phase"],
    "properties.search.adversaries.generating": ["adversaries", "worlds"],
    "verify.results.audits": ["GroupAudit", "KernelAudit"],
    "verify.results.certification": ["Certificate", "Recheck", "Witness"],
    "verify.results.common": ["Result"],
    "verify.results.measurement": ["Measurement"],
    "verify.results.paper": ["CheckReport", "Proofs", "Simulation"],
}

if TYPE_CHECKING:
    from perfcal.commands.audit import audit
    from perfcal.commands.certify import certify, parametrize_with_checks
    from perfcal.commands.check import check
    from perfcal.commands.examples import examples
    from perfcal.commands.measure import measure
    from perfcal.commands.prove import prove
    from perfcal.commands.recheck import recheck
    from perfcal.commands.report import report
    from perfcal.commands.simulate import simulate
    from perfcal.impl.errors import InputError
    from perfcal.impl.forecasting.any_kernel import AnyKernel
    from perfcal.impl.forecasting.k29 import K29, K29Star
    from perfcal.impl.forecasting.precise_k29 import PreciseK29
    from perfcal.impl.performative.batch import BatchPredictor, train
    from perfcal.impl.performative.bounds import (
        Guarantee,
        finite_class,
        linear_class,
        low_degree_class,
    )
    from perfcal.impl.performative.built_in_worlds import world
    from perfcal.impl.performative.expectations import Estimate
    from perfcal.impl.performative.measures import (
        calibration_error,
        oi_advantage,
        optimality_gap,
        risk,
        stability_gap,
    )
    from perfcal.impl.performative.stateful import StatefulWorld
    from perfcal.impl.performative.worlds import FiniteWorld, World
    from perfcal.properties.search.adversaries.generating import adversaries, worlds
    from perfcal.properties.search.adversaries.phases import Adversary, Phase
    from perfcal.verify.results.audits import GroupAudit, KernelAudit
    from perfcal.verify.results.certification import Certificate, Recheck, Witness
    from perfcal.verify.results.common import Result
    from perfcal.verify.results.measurement import Measurement
    from perfcal.verify.results.paper import CheckReport, Proofs, Simulation

    __version__: str

__all__ = [
    "K29",
    "Adversary",
    "AnyKernel",
    "BatchPredictor",
    "Certificate",
    "CheckReport",
    "Estimate",
    "FiniteWorld",
    "GroupAudit",
    "Guarantee",
    "InputError",
    "K29Star",
    "KernelAudit",
    "Measurement",
    "Phase",
    "PreciseK29",
    "Proofs",
    "Recheck",
    "Result",
    "Simulation",
    "StatefulWorld",
    "Witness",
    "World",
    "adversaries",
    "audit",
    "calibration_error",
    "certify",
    "check",
    "examples",
    "finite_class",
    "linear_class",
    "low_degree_class",
    "measure",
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
    if name == "__version__":
        from importlib.metadata import version

        return version(__name__)
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
