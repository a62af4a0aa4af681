"""Kernels that a K29 is often mistaken for, to try when it fails on the one that was stated."""

import re
from collections.abc import Iterator

_WIDTH = re.compile(r"((?:rbf|laplace)\([^(),]+, *(?:width *= *)?)([\d.]+)(?= *\))")
_DEGREE = re.compile(r"((?:poly|anova)\([^(),]+, *(?:degree *= *)?)(\d+)(?= *\))")
_OF_P = ("1", "1 + linear(p)", "tests(1, p - 1/2)", "poly(p, degree=2)", "poly(p, degree=3)")


def neighbours(kernel: str, dim: int) -> Iterator[str]:
    """The kernel with one setting or term changed, and then the commonest kernels."""

    def changed(found: re.Match[str], value: str) -> str:
        return kernel[: found.start(2)] + value + kernel[found.end(2) :]

    for found in _DEGREE.finditer(kernel):
        yield from (changed(found, str(degree)) for degree in range(1, int(found[2]) + 4))
    for found in _WIDTH.finditer(kernel):
        width = float(found[2])  # the other usual conventions: no ½, a variance, or a rate γ
        widths = (width / 2**0.5, width * 2**0.5, width**0.5, (2 * width) ** -0.5, 1 / width)
        yield from (changed(found, f"{other:.12g}") for other in (*widths, 2 * width, width / 2))
    yield from (kernel.replace("rbf", "laplace"), kernel.replace("laplace", "rbf"), f"1 + {kernel}")
    parts = kernel.split(" + ")
    yield from (" + ".join(parts[:i] + parts[i + 1 :]) for i in range(len(parts)))
    yield " * ".join(parts)
    for of_p in (kernel, *_OF_P):
        yield of_p
        if dim:
            yield from (f"{of_p} + linear(x)", f"({of_p}) * (1 + linear(x))")
