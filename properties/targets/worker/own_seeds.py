"""Making a target that fixes its own seed draw new coins in each run, to see what they decide."""

from __future__ import annotations

import random
from typing import Any

import numpy as np

_SEED_BITS = 32


def ignore_own_seeds() -> None:
    """Call it before the target is loaded. Each new generator then takes its seed from `random`,
    which the worker seeds for each run."""
    seed_generator, default_rng = random.Random.seed, np.random.default_rng

    def new_seed() -> int:
        return random.getrandbits(_SEED_BITS)

    class RandomState(np.random.RandomState):
        def __init__(self, seed: Any = None) -> None:
            super().__init__(new_seed())

    replacements: list[tuple[object, str, Any]] = [
        (random, "seed", lambda *given, **named: None),
        (np.random, "seed", lambda *given, **named: None),
        (random.Random, "seed", lambda self, *given, **named: seed_generator(self, new_seed())),
        (np.random, "default_rng", lambda seed=None: default_rng(new_seed())),
        (np.random, "RandomState", RandomState),
    ]
    for owner, name, replacement in replacements:
        setattr(owner, name, replacement)
