"""Loading a user's world or kernel into this process."""

import os
from types import ModuleType

from perfcal.impl.errors import InputError
from perfcal.impl.files import without_folders
from perfcal.impl.language.parser import KernelLike, as_kernel
from perfcal.impl.performative import built_in_worlds
from perfcal.impl.performative.stateful import StatefulWorld
from perfcal.impl.performative.worlds import World
from perfcal.properties.targets.annotations import settle_annotations
from perfcal.properties.targets.worker import Unusable, references
from perfcal.properties.targets.worker.references import describe


def require_main_guard() -> None:
    """A file that starts this work as it is imported would import itself again without end."""
    if place := os.environ.get(references.IMPORTING):
        raise InputError(
            f"{place} calls perfcal while it is being imported. Put that call under "
            'if __name__ == "__main__":'
        )


def load(reference: str) -> tuple[object, ModuleType]:
    require_main_guard()
    try:
        return references.load(reference)
    except Unusable as error:
        raise InputError(str(error)) from error


def load_kernel(kernel: KernelLike) -> KernelLike:
    """The kernel itself, or the function that FILE.py:NAME refers to."""
    reference = references.split(kernel) if isinstance(kernel, str) else None
    if not (reference and reference.place.endswith(".py")):
        settle_annotations(kernel)
        return kernel
    import cloudpickle

    function, module = load(str(kernel))
    cloudpickle.register_pickle_by_value(module)  # other workers may not find the file
    if not callable(function):
        raise InputError(f"{kernel} is not a function of (x, p) or of (x, p, x2, p2)")
    settle_annotations(function)
    return as_kernel(function)


def world_name(world: object) -> str:
    """As a result names what was given to `load_world`."""
    return without_folders(world) if isinstance(world, str) else "your own"


def load_world(world: object, offset: float | None = None) -> World | StatefulWorld:
    """A world, the name of a built-in one, or a reference to a world or to what makes one."""
    if isinstance(world, str) and ":" not in world and not world.endswith(".py"):
        return load_world(built_in_worlds.world(world, offset=offset))
    if offset is not None:
        raise InputError("only the world counterexample takes an offset")
    found = load(world)[0] if isinstance(world, str) else world
    try:
        found = found() if callable(found) else found
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot make the world {world}: {describe(error)}") from error
    if not isinstance(found, World | StatefulWorld):
        raise InputError(f"{world} is not a perfcal.World, FiniteWorld or StatefulWorld")
    return found
