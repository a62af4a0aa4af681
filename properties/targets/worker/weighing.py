"""Counting the work that a target does, so that its cost is known without a clock.

Python's tracing shows each line and call, but not what numpy does inside one. That is counted from
the memory that a line takes, and from the arrays that its functions are given. Every figure
is in nanoseconds on a present-day core, and is right only to within a factor of about two.
"""

from __future__ import annotations

import dis
import inspect
import sys
import tracemalloc
from collections import Counter, defaultdict
from functools import lru_cache
from itertools import chain
from types import CodeType, FrameType
from typing import Any, Callable, Iterable, NamedTuple

import numpy as np

_EVENTS = {"line": 30, "call": 60, "c_call": 60}

_NUMPY_CALL, _NUMPY_OPERATOR = 1500, 500
"""Their fixed cost, which outweighs a short array's."""

_BYTE_TAKEN, _ENTRY_READ, _STEP_OF_LINEAR_ALGEBRA = 0.3, 0.3, 0.1
"""A product of two matrices, or a solution, takes about n³ steps for n² entries."""

_LEAST_BYTES = 1024
"""Python's own objects take less in one line, and just how much varies from run to run."""

_PRODUCTS = {"dot", "vdot", "inner", "tensordot", "einsum"}
_SOLUTIONS = {"solve", "inv", "pinv", "lstsq", "cholesky", "qr", "svd", "eig", "eigh", "slogdet"}
"""numpy's functions that take more than a step for each entry of a matrix."""

_NOT_READING = {
    *("size", "shape", "ndim", "item", "take", "put", "searchsorted", "result_type", "isscalar"),
    *("asarray", "asanyarray", "view", "reshape", "ravel", "transpose", "swapaxes", "squeeze"),
    *("atleast_1d", "atleast_2d", "expand_dims", "broadcast_to", "diagonal", "diag", "trace"),
}
"""Those that look at few entries, or none. Any other is taken to read all that it is given."""

_LOOKS_AT_A_LINE = 3
"""Looking up names is slow. A line that has named no array this often is taken to name none."""


class Weight(NamedTuple):
    steps: float
    """Of the lines and calls."""
    arrays: float
    """What depends on the size of arrays."""


def weigh(work: Callable[[], object]) -> Weight:
    scale, was_tracking = _Scale(), tracemalloc.is_tracing()
    tracing, profiling = sys.gettrace(), sys.getprofile()
    tracemalloc.start()
    tracemalloc.clear_traces()
    sys.setprofile(scale.on_a_call)
    sys.settrace(scale.on_a_line)
    try:
        work()
    finally:
        sys.settrace(tracing)
        sys.setprofile(profiling)
        if not was_tracking:
            tracemalloc.stop()
    return Weight(scale.steps, scale.arrays)


class _Scale:
    """Adds up what Python's two kinds of tracing report."""

    def __init__(self) -> None:
        self.steps, self.arrays = 0.0, 0.0
        self._looks_in_vain: Counter[_Line] = Counter()

    def on_a_line(self, frame: FrameType, event: str, _: object) -> Any:
        self.steps += _EVENTS.get(event, 0)
        _, taken = tracemalloc.get_traced_memory()
        if taken >= _LEAST_BYTES:  # as a power of 2, so that Python's own few bytes do not matter
            self.arrays += _BYTE_TAKEN * 2 ** taken.bit_length()
        if event == "line":
            self._operators(frame, _lines_of(frame.f_code)[frame.f_lineno])
        tracemalloc.clear_traces()  # which also forgets the peak
        return self.on_a_line

    def on_a_call(self, frame: FrameType, event: str, called: Any) -> None:
        self.steps += _EVENTS.get(event, 0)
        if event == "c_call" and _is_numpy(called.__module__ or type(called.__self__).__module__):
            self.steps += _NUMPY_CALL
            if not _is_in_numpy(frame):
                self._function(called.__name__, [called.__self__])
        elif event == "call" and _is_in_numpy(frame) and not _is_in_numpy(frame.f_back):
            # Helpers have private names, and would count their function's arrays a second time.
            name = frame.f_code.co_name
            self._function(name, [] if name.startswith("_") else frame.f_locals.values())

    def _operators(self, frame: FrameType, line: _Line) -> None:
        if not line.operators or line.has_index or self._looks_in_vain[line] >= _LOOKS_AT_A_LINE:
            return
        named = [_looked_up(frame, name) for name in line.names]
        if not _arrays_among(named):
            self._looks_in_vain[line] += 1
            return
        self.steps += _NUMPY_OPERATOR * (line.operators + sum(type(v) is np.ufunc for v in named))
        if line.has_product or line.is_in_place:  # other operators show in the memory they take
            self._function("dot" if line.has_product else "", named)

    def _function(self, name: str, operands: Iterable[object]) -> None:
        if name in _NOT_READING:
            return
        arrays = _arrays_among(operands)
        self.arrays += _ENTRY_READ * sum(array.size for array in arrays)
        matrices = [array for array in arrays if array.ndim > 1]
        if matrices and (name in _SOLUTIONS or (name in _PRODUCTS and len(matrices) > 1)):
            largest = max(matrices, key=np.size)
            self.arrays += _STEP_OF_LINEAR_ALGEBRA * largest.size * min(largest.shape)


def _is_numpy(module: object) -> bool:
    return str(module).startswith("numpy")


def _is_in_numpy(frame: FrameType | None) -> bool:
    return frame is not None and _is_numpy(frame.f_globals.get("__name__"))


def _arrays_among(values: Iterable[object]) -> list[Any]:
    """Also inside tuples, in which an older numpy passes its arguments on."""
    unpacked = chain.from_iterable(each if type(each) is tuple else [each] for each in values)
    return [value for value in unpacked if type(value) is np.ndarray]


def _looked_up(frame: FrameType, name: list[str]) -> object:
    """A name's value, or the first array among its attributes. None of the target's code runs."""
    value = frame.f_locals.get(name[0], frame.f_globals.get(name[0]))
    for attribute in name[1:]:
        if type(value) is not np.ndarray:
            value = inspect.getattr_static(value, attribute, None)
    return value


class _Line:
    """What the compiled code of one line shows."""

    def __init__(self) -> None:
        self.names: list[list[str]] = []
        """Each with its attributes, as in self.weights."""
        self.operators, self.has_product, self.is_in_place = 0, False, False
        self.has_index = False
        """Such a line may read only one entry of an array that it names."""


@lru_cache(maxsize=None)
def _lines_of(code: CodeType) -> dict[int, _Line]:
    """By number. Instructions are known by parts of their names, which all versions share."""
    lines: dict[int, _Line] = defaultdict(_Line)
    starts, line = dict(dis.findlinestarts(code)), _Line()
    for step in dis.get_instructions(code):
        if number := starts.get(step.offset):
            line = lines[number]
        if step.opname.startswith(("LOAD_FAST", "LOAD_DEREF", "LOAD_GLOBAL")):
            loaded = step.argval if isinstance(step.argval, tuple) else [step.argval]
            line.names += [[name] for name in loaded]
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and line.names:
            line.names[-1].append(step.argval)
        elif step.opname.endswith(("_SUBSCR", "_SLICE")) or step.argrepr == "[]":
            line.has_index = True
        elif step.opname.startswith(("BINARY_", "INPLACE_", "COMPARE_", "UNARY_")):
            line.operators += 1
            line.has_product |= "@" in step.argrepr or "MATRIX" in step.opname
            is_assigning = step.opname == "BINARY_OP" and step.argrepr.endswith("=")
            line.is_in_place |= is_assigning or step.opname.startswith("INPLACE_")
    return lines
