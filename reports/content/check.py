"""What the report of `check` says."""

from perfcal.reports.content import evidence
from perfcal.reports.content.prove import the_paper
from perfcal.reports.content.simulate import learning
from perfcal.reports.document import (
    Blocks,
    Heading,
    PageOnly,
    Text,
)
from perfcal.verify.results.certification import Certificate
from perfcal.verify.results.paper import (
    CheckReport,
    Simulation,
)
from perfcal.verify.results.restoring import restore_as


def blocks(result: CheckReport) -> Blocks:
    yield from the_paper(result)
    yield Heading("Tested on running code")
    yield evidence.checks(result.checks, details=True)
    yield PageOnly(list(evidence.curves(restore_as(Certificate, result.certificate)))[1:])
    yield Heading("A wrong implementation, caught")
    caught = restore_as(Certificate, result.caught)
    yield Text(f"{caught.verdict.upper()}  {caught.summary}")
    if caught.witness:
        yield from list(evidence.witness(caught.witness))[1:]
    yield from map(Text, caught.causes)
    yield Heading("Calibrated, and as bad as can be")
    simulation = restore_as(Simulation, result.simulation)
    yield Text(
        f"In the counterexample, {simulation.summary}; the best risk is {simulation.best_risk:.2g}."
    )
    yield from learning(simulation)
