"""Adapters that give each style of Python target the same `predict` and `update`."""

import inspect
from copy import deepcopy
from typing import Any

import numpy as np

from perfcal.impl.errors import InputError
from perfcal.impl.transcript import Floats

STYLES = ("online", "sequence", "river", "sklearn")

_METHODS = {
    "online": {"predict": ("x",), "update": ("x", "p", "y")},
    "river": {"predict_proba_one": ("x",), "learn_one": ("x", "y")},
    "sklearn": {"predict_proba": ("X",), "partial_fit": ("X", "y")},
}


def require_call(function: Any, name: str, arguments: tuple[str, ...], style: str) -> None:
    try:
        inspect.signature(function).bind(*arguments)
    except ValueError:  # compiled code may have no signature
        pass
    except TypeError as error:
        raise InputError(
            f"style {style} calls {name}({', '.join(arguments)}), but that fails: {error}. "
            "Is --style right?"
        ) from None


def fresh(target: Any, style: str) -> Any:
    """A new forecaster, from a class, a factory, or an object to copy."""
    methods = _METHODS[style]
    if not inspect.isclass(target) and any(hasattr(target, name) for name in methods):
        model = deepcopy(target)
    else:
        require_call(target, "the target", (), style)
        model = target()
    for name, arguments in methods.items():
        if not hasattr(model, name):
            fits = [s for s, needs in _METHODS.items() if all(hasattr(model, m) for m in needs)]
            hint = f" It looks like --style {fits[0]}." if fits else ""
            raise InputError(f"{type(model).__name__} has no method {name}.{hint}")
        require_call(getattr(model, name), name, arguments, style)
    return River(model) if style == "river" else Sklearn(model) if style == "sklearn" else model


class River:
    """Features are named x0, x1, ... A model with no opinion yet forecasts ½."""

    def __init__(self, model: Any) -> None:
        self.model = model

    def predict(self, x: Floats) -> Any:
        chances = self.model.predict_proba_one(_named(x))
        return chances.get(True, 0.0) if chances else 0.5

    def update(self, x: Floats, p: float, y: float) -> None:
        self.model.learn_one(_named(x), bool(y))


def _named(x: Floats) -> dict[str, float]:
    return {f"x{i}": value for i, value in enumerate(x.tolist())}


class Sklearn:
    """With no features the model sees one column of ones. Before it is fitted, it forecasts ½."""

    def __init__(self, model: Any) -> None:
        self.model, self.fitted = model, False
        takes = inspect.signature(model.partial_fit).parameters
        self.options = {"classes": np.array([0, 1])} if "classes" in takes else {}

    def predict(self, x: Floats) -> Any:
        return self.model.predict_proba(_matrix(x))[0][1] if self.fitted else 0.5

    def update(self, x: Floats, p: float, y: float) -> None:
        self.model.partial_fit(_matrix(x), np.array([int(y)]), **self.options)
        self.fitted = True


def _matrix(x: Floats) -> Floats:
    return x[None] if len(x) else np.ones((1, 1))
