"""What the report of `certify` says."""

from perfcal.reports.content import evidence
from perfcal.reports.document import (
    Blocks,
    Figure,
    Heading,
    PageOnly,
    Table,
    Text,
    harmless,
)
from perfcal.verify.results.certification import Certificate, Means, SampledRuns, mean_and_bound
from perfcal.verify.results.json_limits import most_listed_rounds, most_packed_rounds
from perfcal.verify.results.numbers import stored_number

_MOST_IN_FULL = 64
"""Rows. A longer table of shares is cut short."""

_ERRORS_HIDDEN = 3
"""A true mean seldom lies more standard errors than this above that of the runs."""


def opening(result: Certificate) -> Blocks:
    """All that comes before a violation's causes, and so can be shown before they are known."""
    yield from (Text(harmless(note), warning=True) for note in result.notes)
    if result.witness:
        yield from evidence.witness(result.witness)


def blocks(result: Certificate) -> Blocks:
    coverage, spec = result.coverage, evidence.spec(result)
    yield from opening(result)
    yield from map(Text, result.causes)
    if batch := result.batch:
        header = [
            "world",
            "runs",
            "past sharp bound",
            "past paper's",
            "worst error",
            "bound",
            "p-value",
        ]
        rows = []
        for w in batch["worlds"]:
            figures = w["runs"], w["failures"], w["paper_failures"], w["error"], w["bound"]
            rows.append([w["name"], *(f"{figure:.3g}" for figure in (*figures, w["p_value"]))])
        yield Table(
            header, rows, [i for i, w in enumerate(batch["worlds"]) if w["status"] != "holds"]
        )
    if result.sampling:
        yield from _sampling(result.sampling, coverage["transcripts"])
    if result.means:
        yield from _means(result.means, result.verdict)
    if result.verdict == "holds":
        yield Text(_extent(result, spec.promise.score_name, spec.rules.width))
        yield from _reach(result, spec.promise.searched)
        if coverage["cut_short"]:
            yield Text(
                "The target or kernel was too slow for the whole budget: fewer and shorter games."
            )
    yield from _approaches(result)
    yield from evidence.curves(result)
    yield PageOnly([Heading("What was checked"), evidence.checks(result.checks)])
    setting = f"{spec.rules.statement()}, budget {result.budget}, seed {result.seed}"
    yield Text(harmless(f"{result.target['name']}: the {spec.statement()}; {setting}."), quiet=True)
    yield evidence.trust(result)


def _extent(result: Certificate, score_name: str, width: int) -> str:
    """What the first line of a pass leaves out."""
    longest = result.coverage.get("longest_played", result.coverage["longest"])
    sentences = ["This is a test, not a proof.", f"The longest game had {longest:,} rounds."]
    if width > 2 and longest in (most_listed_rounds(width), most_packed_rounds(width)):
        sentences.append(f"A certificate can hold no longer one, with {width:,} numbers a round.")
    if result.means:
        sentences[1] = "Only the games in the table, the worst that a search found, were counted."
    elif (
        result.first_line == result.summary
    ):  # a replay, or a certificate that did not count rounds
        if not (result.approaches or result.batch):
            sentences.append(f"The largest {score_name} was {result.coverage['worst']:.3g}.")
    elif result.transcripts:
        sentences.append(f"The certificate keeps some games as evidence: {result.summary}.")
    return " ".join(sentences)


def _reach(result: Certificate, searched: bool) -> Blocks:
    """What a pass proves, and what its adversaries could not do."""
    if rounds := result.exhausted:
        games = f"{'' if result.horizon else 'up to '}{rounds} rounds"
        if searched:
            yield Text(
                f"Every game of {games} was played, and none broke it for the comparators found."
            )
        else:
            yield Text(f"Proved, by playing them all: no game of {games} breaks it.")
    if searched:
        yield Text(evidence.SEARCHED)
    if result.target["style"] == "sequence" and not result.batch:
        yield Text(
            "A sequence target is asked for whole games, so after the first 24 rounds of each the "
            "adversaries were blind: they could not see its forecasts. The online style gets a "
            "stronger search."
        )


def _sampling(found: SampledRuns, all_runs: int) -> Blocks:
    listed = sorted(found["adversaries"], key=lambda row: (row["p_value"], -row["share"]))
    rows = [
        [
            adversary["name"],
            f"{adversary['runs']}",
            f"{adversary['failures']}",
            f"{adversary['p_value']:.2g}",
        ]
        for adversary in listed
    ]
    marked = [i for i, row in enumerate(listed) if row["status"] != "holds"]
    yield Table(["adversary", "runs", "past the bound", "p-value"], rows, marked)
    if (others := all_runs - sum(row["runs"] for row in listed)) > 0:
        yield Text(f"Besides these, {others:,} of the runs were long games, each played once.")
    if found["repeats_itself"]:
        yield Text(
            "Other seeds gave the same forecasts: the target is deterministic, or repeats its "
            "coins. A search could learn those coins and fail a right forecaster, so only "
            "adversaries fixed beforehand were used, and most runs must fail for a violation. For "
            "a stronger test, take a seed parameter, or draw from random or numpy.random."
        )


def _means(found: Means, verdict: str) -> Blocks:
    games = found["games"]
    rows = [
        [
            game["name"],
            *(f"{count:,}" for count in (game["rounds"], game["runs"])),
            *map(stored_number, mean_and_bound(game)),
            stored_number(game["standard_error"], 2),
            "-" if game["p_value"] is None else f"{game['p_value']:.2g}",
        ]
        for game in games
    ]
    header = ["fixed game", "rounds", "runs", "mean", "bound", "std. error", "p-value"]
    yield Table(header, rows, [i for i, game in enumerate(games) if game["status"] != "holds"])
    if verdict == "holds":
        hidden = max(
            game["left"] - game["right"] + _ERRORS_HIDDEN * game["standard_error"] for game in games
        )
        if hidden > 0:
            yield Text(f"In these games, a mean up to {hidden:.2g} past the bound could be hiding.")
    if found["repeats_itself"] and verdict != "undecided":
        yield Text(
            "Other seeds gave the same forecasts, so the target is deterministic, or repeats its "
            "coins. If it is deterministic, it gets a stronger test without --expected. If it "
            "fixes its own seed, this says nothing of its mean over other seeds: take a seed "
            "parameter, or draw from random or numpy.random."
        )


def _approaches(result: Certificate) -> Blocks:
    if not (near := result.approaches):
        return
    yield PageOnly([Heading("How near it came")])
    rows = [
        [
            approach["test"],
            f"{approach['share']:.0%}",
            f"{approach['round']:,}",
            "some game was still climbing" if approach["crosses_at"] else "",
        ]
        for approach in near
    ]
    climbing = [i for i, approach in enumerate(near) if approach["crosses_at"]]
    yield Table(
        ["for", "highest share of the bound", "at round", ""],
        rows,
        climbing,
        complete=len(rows) <= _MOST_IN_FULL,
    )
    if climbing:
        first = min((near[i] for i in climbing), key=lambda approach: approach["crosses_at"] or 0)
        round_number = float(f"{first['crosses_at']:.2g}")
        advice = "The search did not follow it that far: a tighter bound would show it sooner."
        if result.settling_budget:
            uncapped = ", without --max-rounds," if result.max_rounds else ""
            advice = f"--budget {result.settling_budget}{uncapped} can follow that game further."
        yield Text(
            f"The share of {first['test']} was still climbing at the end of a game, which need not "
            "be the game in the table. If it kept that pace, it would break the bound near round "
            f"{round_number:,.0f}. {advice}"
        )
    yield Figure("approaches", result, "Each in the game where it came nearest, and its bound.")
    yield Figure("shares", result, "The same as a share of the bound.")
