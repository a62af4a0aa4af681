"""Compiling the loops, where numba is installed and works."""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, cast

from perfcal.impl.forecasting import loops
from perfcal.impl.progress import notice

_CALLED_BY_LOOPS = (
    loops.bind,
    loops.solve,
    loops.root,
    loops.absorb,
    loops.outcome,
    loops.solve_series,
    loops.value_at,
    loops.absorb_series,
)


def can_compile() -> bool:
    return not os.environ.get("PERFCAL_NO_JIT") and not isinstance(_numba(), Exception)


def is_loaded() -> bool:
    return compiled.cache_info().currsize > 0


@cache
def say_why_it_is_slow() -> None:
    if os.environ.get("PERFCAL_NO_JIT") or not isinstance(error := _numba(), Exception):
        return
    if isinstance(error, ModuleNotFoundError) and error.name == "numba":
        notice('Long runs are many times faster with numba: pip install "perfcal[fast]"')
    else:
        notice(f"Long runs are many times slower, because numba cannot be imported: {error}")


@cache
def _numba() -> Any:
    """The module, or whatever went wrong in importing it."""
    try:
        import numba.extending
    except Exception as error:
        return error
    for function in _CALLED_BY_LOOPS:
        numba.extending.register_jitable(_nrt=False, forceinline=True)(function)
    return numba


@cache
def compiled(loop: Callable[..., None]) -> Callable[..., None]:
    """A cache that cannot be read or written only means compiling again."""
    numba = _numba()
    ready: dict[object, Callable[..., None]] = {}

    def call(*arguments: object) -> None:
        if (types := tuple(map(numba.typeof, arguments))) not in ready:
            ready[types] = _from_cache(loop, types) or numba.njit(_nrt=False)(loop)
        ready[types](*arguments)

    return call


def _from_cache(loop: Callable[..., None], types: tuple[object, ...]) -> Callable[..., None] | None:
    for mend in (False, True):
        with suppress(Exception):
            cached = _numba().njit(cache=True, _nrt=False)(loop)
            if mend:
                cached.recompile()  # this empties the cache's index
            cached.compile(types)
            return cast("Callable[..., None]", cached)
    return None
