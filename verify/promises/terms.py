"""Reading a promise and its game, from flags or from a certificate. Both use the same names."""

from dataclasses import dataclass

from perfcal.impl.errors import InputError, one_of, whole
from perfcal.impl.language.kernel import MAX_DIM
from perfcal.verify.promises.game import DOMAINS, UNIT, Game
from perfcal.verify.promises.invariant import NOT_STORED, Invariant
from perfcal.verify.promises.promise import Promise
from perfcal.verify.promises.regret import BatchRegret, Regret
from perfcal.verify.results.common import Json

KINDS: list[type[Promise]] = [Invariant, Regret, BatchRegret]

CONTRACTS = {name: kind for kind in KINDS for name in kind.contracts}
_PROMISE_FIELDS = list(dict.fromkeys(field for kind in KINDS for field in kind.takes))
_GAME_FIELDS = ("dim", "domain", "binary", "alternating")


class StrayField(InputError):
    """A flag or a field that belongs to another kind of promise."""


@dataclass(frozen=True)
class Terms:
    contract: str
    promise: Promise
    game: Game
    randomised: bool

    def statement(self) -> str:
        return self.promise.statement() + (", in most runs" if self.randomised else "")

    def fields(self) -> Json:
        """What a certificate stores, for `saved_terms`."""
        unused = {"kernel": None, "tolerance": 0.0, "tests": None, "bound": None}
        game = {name: getattr(self.game, name) for name in _GAME_FIELDS}
        modes = {"contract": self.contract, "randomised": self.randomised}
        return unused | self.promise.fields() | game | modes


def stated(fields: Json) -> Json:
    """Without those that were left unset."""
    return {key: value for key, value in fields.items() if value is not None and value is not False}


def contract_of(fields: Json) -> str:
    return one_of("contract", fields.get("contract") or "k29", CONTRACTS)


def read_terms(fields: Json) -> Terms:
    contract, given = contract_of(fields), stated(fields)
    kind = CONTRACTS[contract]
    for field in _PROMISE_FIELDS:
        exact = field == "tolerance" and given.get(field) == 0  # how "no tolerance" is stored
        if field in given and field not in kind.takes and not exact:
            owners = " or ".join(name for name, other in CONTRACTS.items() if field in other.takes)
            raise StrayField(f"--{field} can only go with --contract {owners}, not {contract}")
    promise = kind.read(contract, given)
    dim = whole("dim", given["dim"], 0, MAX_DIM) if "dim" in given else None
    game = Game(
        dim=promise.dim(dim),
        domain=one_of("domain", given["domain"], DOMAINS) if "domain" in given else "any",
        binary=bool(given.get("binary")),
        forecasts=promise.forecasts(UNIT),
        alternating=bool(given.get("alternating")),
    )
    return Terms(contract, promise, game, bool(given.get("randomised")))


def saved_terms(saved: Json) -> Terms:
    """A certificate has no kernel where it was written in Python."""
    needed = "kernel" in CONTRACTS[contract_of(saved)].takes and saved.get("kernel") is None
    return read_terms(saved | {"kernel": NOT_STORED} if needed else saved)


def inherited(saved: Json, fields: Json) -> Json:
    """The fields, with the gaps filled from a certificate as far as it fits their contract."""
    saved_terms(saved)
    given = stated(fields)
    contract = contract_of({"contract": saved["contract"]} | given)
    fitting = (*CONTRACTS[contract].takes, *_GAME_FIELDS)
    return {name: saved.get(name) for name in fitting} | given | {"contract": contract}
