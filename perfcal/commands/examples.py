"""`examples`: the manual's example files, for an installation without a checkout."""

import os
from importlib.resources import files
from pathlib import Path

from perfcal.impl.files import PathLike, replacing


def examples(folder: PathLike) -> dict[str, bool]:
    """Write the manual's example files into a folder, replacing none that exists.

    Parameters
    ----------
    folder : path
        The folder, which is made if need be.

    Returns
    -------
    dict
        For each file's path, whether it was written.

    Raises
    ------
    InputError
        If a file cannot be written.
    """
    written = {}
    for source in sorted(files("perfcal.example_files").iterdir(), key=lambda file: file.name):
        if source.is_file() and not source.name.startswith(("_", ".")):
            path = Path(folder, source.name)
            written[str(path)] = not os.path.lexists(path)
            if written[str(path)]:
                with replacing(path) as stream:
                    stream.write(source.read_bytes())
    return written
