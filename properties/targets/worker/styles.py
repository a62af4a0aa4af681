"""Adapters that give each style of Python target the same `predict` and `update`."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Mapping
from contextlib import suppress
from copy import deepcopy
from functools import partial
from typing import TYPE_CHECKING, Any, Callable, cast

import numpy as np

from . import Unusable
from .answers import plain

if TYPE_CHECKING:
    from .messages import TargetModel, Vector

STYLES = ("online", "sequence", "river", "river-regressor", "sklearn")

_METHODS = {
    "online": {"predict": ("x",), "update": ("x", "p", "y")},
    "river": {"predict_proba_one": ("x",), "learn_one": ("x", "y")},
    "river-regressor": {"predict_one": ("x",), "learn_one": ("x", "y")},
    "sklearn": {"predict_proba": ("X",), "partial_fit": ("X", "y")},
}


_NEEDS_ARGUMENTS = 'If it needs arguments, give them as in "mine.py:K29(0.1, bins=10)". '


def _signature(function: Callable[..., object]) -> inspect.Signature:
    """From Python 3.14 on, the default is to evaluate annotations, which may name anything."""
    if sys.version_info >= (3, 14):
        from annotationlib import Format

        return inspect.signature(function, annotation_format=Format.STRING)
    return inspect.signature(function)


def require_call(
    function: Callable[..., object], name: str, arguments: tuple[str, ...], style: str
) -> None:
    try:
        _signature(function).bind(*arguments)
    except ValueError:  # compiled code may have no signature
        pass
    except TypeError as error:
        raise Unusable(
            f"style {style} calls {name}({', '.join(arguments)}), but that fails: {error}. "
            f"{'' if arguments else _NEEDS_ARGUMENTS}Is --style right?"
        ) from None


def _seeded(factory: Callable[..., object], seed: int | None) -> Callable[..., object]:
    """The factory, with this seed if it takes one and the user has not fixed it."""
    try:
        inner = factory.func if isinstance(factory, partial) else factory
        given = (factory.args, factory.keywords) if isinstance(factory, partial) else ((), {})
        signature = _signature(inner)
        fixed = signature.bind_partial(*given[0], **given[1]).arguments
    except (TypeError, ValueError):
        return factory
    takes_one = "seed" in signature.parameters and "seed" not in fixed
    return partial(factory, seed=seed) if takes_one and seed is not None else factory


def _is_model(target: object, style: str) -> bool:
    return not inspect.isclass(target) and any(hasattr(target, name) for name in _METHODS[style])


def _has_methods(model: object, style: str) -> bool:
    return all(hasattr(model, name) for name in _METHODS[style])


def _adapted(model: Any, style: str, classes: int | None) -> TargetModel:
    """`classes` is the length of a forecast, if that is a vector."""
    if style == "river":
        return RiverClasses(model, classes) if classes else River(model)
    if style == "sklearn":
        return SklearnClasses(model, classes) if classes else Sklearn(model)
    return RiverRegressor(model) if style == "river-regressor" else cast("TargetModel", model)


def maker(target: Any, style: str, classes: int | None) -> Callable[[], TargetModel]:
    """What `fresh` does, without its checks."""
    if _is_model(target, style):
        return lambda: _adapted(deepcopy(target), style, classes)
    return target if style == "online" else lambda: _adapted(target(), style, classes)


def seeded_maker(target: Any, style: str, classes: int | None) -> Callable[[int], TargetModel]:
    """The same for a target that draws. Whether it takes a seed is slow to tell, so is told
    once."""
    if _is_model(target, style) or _seeded(target, 0) is target:
        make = maker(target, style, classes)
        return lambda seed: make()
    return lambda seed: _adapted(target(seed=seed), style, classes)


def fresh(target: Any, style: str, seed: int | None, classes: int | None = None) -> TargetModel:
    """A new forecaster, from a class, a factory, or an object to copy."""
    methods = _METHODS[style]
    if _is_model(target, style):
        model = deepcopy(target)
    else:
        target = _seeded(target, seed)
        require_call(target, "the target", (), style)
        model = target()
    for name, arguments in methods.items():
        if not hasattr(model, name):
            fits = [other for other in _METHODS if _has_methods(model, other)]
            hint = f" It looks like --style {fits[0]}." if fits else ""
            raise Unusable(f"{type(model).__name__} has no method {name}.{hint}")
        require_call(getattr(model, name), name, arguments, style)
    return _adapted(model, style, classes)


class River:
    """Features are named x0, x1, ... A model with no opinion yet forecasts ½."""

    def __init__(self, model: Any) -> None:
        self.model = model

    def predict(self, x: Vector) -> object:
        return _river_chances(self.model, x, 2)[1]

    def update(self, x: Vector, p: float, y: float) -> None:
        self.model.learn_one(_named(x), bool(y))


class RiverRegressor(River):
    def predict(self, x: Vector) -> object:
        return self.model.predict_one(_named(x))

    def update(self, x: Vector, p: float, y: float) -> None:
        self.model.learn_one(_named(x), y)


class RiverClasses:
    def __init__(self, model: Any, classes: int) -> None:
        if classes > 2 and not getattr(model, "_multiclass", True):
            raise Unusable(f"{type(model).__name__} knows only two classes, and not {classes}")
        self.model, self.classes = model, classes

    def predict(self, x: Vector) -> object:
        return _river_chances(self.model, x, self.classes)

    def update(self, x: Vector, p: Vector, y: Vector) -> None:
        self.model.learn_one(_named(x), int(y.argmax()))


def _river_chances(model: Any, x: Vector, classes: int) -> list[Any]:
    """The classes are 0, 1, ... One that the model leaves out has no chance, unless it names
    none."""
    if not (chances := model.predict_proba_one(_named(x))):
        return _even_chances(classes)
    if not isinstance(chances, Mapping) or not set(chances) <= set(range(classes)):
        raise Unusable(
            f"style river needs a chance for each of the classes 0 to {classes - 1}, but "
            f"predict_proba_one gave {chances!r:.120}"
        )
    return [chances.get(label, 0.0) for label in range(classes)]


def _even_chances(classes: int) -> list[float]:
    return [1 / classes] * classes


def _named(x: Vector) -> dict[str, float]:
    return {f"x{i}": value for i, value in enumerate(x.tolist())}


class SklearnClasses:
    """With no features the model sees one column of ones. Until it is fitted, chances are even."""

    def __init__(self, model: Any, classes: int) -> None:
        self.model, self.taught = model, False
        takes = _signature(model.partial_fit).parameters
        self.labels = _labels(model, classes, is_told="classes" in takes)
        passes_on = any(taken.kind is taken.VAR_KEYWORD for taken in takes.values())
        self.options = {"classes": self.labels} if "classes" in takes or passes_on else {}

    def predict(self, x: Vector) -> list[Any]:
        if self.taught:
            return self._chances(x)
        with suppress(Exception):  # it only looked fitted
            if _looks_fitted(self.model):
                return self._chances(x)
        return _even_chances(len(self.labels))

    def update(self, x: Vector, p: object, y: Vector) -> None:
        self.teach(x, int(y.argmax()))

    def teach(self, x: Vector, place: int) -> None:
        try:
            self.model.partial_fit(_matrix(x), self.labels[[place]], **self.options)
        except TypeError as error:  # a wrapper may pass its keywords on to a model that takes none
            if not (self.options and "unexpected keyword argument 'classes'" in str(error)):
                raise
            self.options = {}
            self.teach(x, place)
        self.taught = True

    def _chances(self, x: Vector) -> list[Any]:
        """The columns follow `classes_`, which some models extend as they meet new labels."""
        rows = plain(self.model.predict_proba(_matrix(x)))
        columns = _classes(self.model) or list(self.labels)
        if np.shape(rows) != (1, len(columns)):
            raise Unusable(
                f"style sklearn needs a row of {len(columns)} chances, but predict_proba gave "
                f"{rows!r:.120}"
            )
        chances = dict(zip(columns, rows[0]))
        return [chances.get(label, 0.0) for label in self.labels]


class Sklearn:
    """The chance of the second of two classes."""

    def __init__(self, model: Any) -> None:
        self.of_both = SklearnClasses(model, 2)

    def predict(self, x: Vector) -> object:
        return self.of_both.predict(x)[1]

    def update(self, x: Vector, p: float, y: float) -> None:
        self.of_both.teach(x, int(y))


def _classes(model: object) -> list[Any]:
    classes = getattr(model, "classes_", None)
    return [] if classes is None else list(classes)


def _labels(model: Any, count: int, is_told: bool) -> np.ndarray:
    """The model's own labels for that many classes. `is_told`: it needs all labels at once."""
    classes = _classes(model)
    if len(classes) == count:
        return np.array(sorted(classes))
    if not classes or (not is_told and set(classes) <= set(range(count))):
        return np.arange(count)
    advice = (
        f'. For all of them, add --forecasts "simplex({len(classes)})"' if len(classes) > 2 else ""
    )
    raise Unusable(
        f"style sklearn needs a model of {'two' if count == 2 else count} classes, but this one "
        f"was fitted to {len(classes)}: {', '.join(map(str, classes[:10]))}{advice}"
    )


def _looks_fitted(model: Any) -> bool:
    """By scikit-learn's own convention, which look-alike models follow too."""
    if hasattr(model, "__sklearn_is_fitted__"):
        return bool(model.__sklearn_is_fitted__())
    learnt = (name.endswith("_") and name[:2] != "__" for name in getattr(model, "__dict__", ()))
    return hasattr(model, "classes_") or any(learnt)


def _matrix(x: Vector) -> Vector:
    return x[None] if len(x) else np.ones((1, 1))
