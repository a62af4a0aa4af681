"""Reading a promise and its game, from flags or from a certificate. Both use the same names."""

from collections.abc import Mapping
from dataclasses import dataclass

from perfcal.impl.errors import InputError, one_of, whole
from perfcal.impl.language.kernel import MAX_DIM
from perfcal.impl.spaces import UNIT, Interval, VectorSpace
from perfcal.verify.promises.inequality import Inequality
from perfcal.verify.promises.invariant import NOT_STORED, Invariant
from perfcal.verify.promises.promise import Promise
from perfcal.verify.promises.regret import BatchRegret, Regret
from perfcal.verify.promises.rules import DOMAINS, Rules, outcomes_in, read_range, written
from perfcal.verify.results.common import Json

KINDS: list[type[Promise]] = [Invariant, Regret, BatchRegret, Inequality]

CONTRACTS = {name: kind for kind in KINDS for name in kind.contracts}
_PROMISE_FIELDS = list(dict.fromkeys(field for kind in KINDS for field in kind.takes))
_RULE_FIELDS = ("dim", "domain", "binary", "alternating")


class StrayField(InputError):
    """A flag or a field that belongs to another kind of promise."""


@dataclass(frozen=True)
class Specification:
    contract: str
    promise: Promise
    rules: Rules
    randomised: bool

    def statement(self) -> str:
        words = " ".join(self.promise.statement().split())
        return f"{words}, in most runs" if self.randomised else words

    def fields(self) -> Json:
        """What a certificate stores, for `saved_specification`."""
        unused = {"kernel": None, "tolerance": 0.0, "tests": None, "bound": None}
        rules = {name: getattr(self.rules, name) for name in _RULE_FIELDS}
        modes = {"contract": self.contract, "randomised": self.randomised}
        return unused | self.promise.fields() | rules | self.ranges() | modes

    def ranges(self) -> Json:
        """Those that are not the defaults."""
        rules, usual = self.rules, self.promise.forecasts(Interval(*self.rules.outcomes.ends))
        return {
            "outcomes": None if rules.outcomes.ends == UNIT.ends else written(rules.outcomes),
            "forecasts": None if rules.forecasts == usual else written(rules.forecasts),
        }


def stated(fields: Json) -> Json:
    """Without those that were left unset."""
    return {key: value for key, value in fields.items() if value is not None and value is not False}


def contract_of(fields: Json) -> str:
    return one_of(
        "contract",
        fields.get("contract") or ("promise" if "promise" in stated(fields) else "k29"),
        CONTRACTS,
    )


def read_specification(fields: Json) -> Specification:
    contract, given = contract_of(fields), stated(fields)
    kind = CONTRACTS[contract]
    for field in _PROMISE_FIELDS:
        exact = field == "tolerance" and given.get(field) == 0  # how "no tolerance" is stored
        if field in given and field not in kind.takes and not exact:
            owners = [f"--contract {name}" for name, one in CONTRACTS.items() if field in one.takes]
            flags = " or ".join(owners).replace("--contract promise", "--promise")
            raise StrayField(f"--{field} can only go with {flags}, not with contract {contract}")
    return specification_for(contract, kind.read(contract, given), given)


def specification_for(contract: str, promise: Promise, given: Json) -> Specification:
    dim = whole("dim", given["dim"], 0, MAX_DIM) if "dim" in given else None
    outcomes = outcomes_in(given)
    forecasts = promise.forecasts(outcomes)
    if "forecasts" in given:
        forecasts = read_range("forecasts", given["forecasts"], finite=False)
    space = (
        DOMAINS[one_of("domain", given["domain"], DOMAINS)] if "domain" in given else VectorSpace
    )
    rules = Rules(
        features=space(promise.dim(dim)),
        outcomes=Interval(*outcomes.ends, ends_only=bool(given.get("binary"))),
        forecasts=forecasts,
        alternating=bool(given.get("alternating")),
    )
    return Specification(contract, promise, rules, bool(given.get("randomised")))


def saved_specification(fields: Mapping[str, object]) -> Specification:
    """A certificate has no kernel where it was written in Python."""
    saved = dict(fields)
    needed = "kernel" in CONTRACTS[contract_of(saved)].takes and saved.get("kernel") is None
    return read_specification(saved | {"kernel": NOT_STORED} if needed else saved)


def inherited(certificate: Mapping[str, object], fields: Json) -> Json:
    """The fields, with the gaps filled from a certificate as far as it fits their contract."""
    saved: Json = dict(certificate)
    saved_specification(saved)
    given = stated(fields)
    contract = contract_of(given if "promise" in given else {"contract": saved["contract"]} | given)
    fitting = (*CONTRACTS[contract].takes, *_RULE_FIELDS)
    if "tolerance" not in CONTRACTS[saved["contract"]].takes:
        saved = saved | {"tolerance": None}
    return {name: saved.get(name) for name in fitting} | given | {"contract": contract}
