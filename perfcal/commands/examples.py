"""`examples`: the manual's example files, for an installation without a checkout."""

import os
from importlib.resources import files
from pathlib import Path

from perfcal.impl.files import PathLike, replacing


def examples(folder: PathLike) -> dict[str, bool]:
    """Write the examples into a folder. For each path, whether it was written: none is replaced."""
    written = {}
    for source in sorted(files("perfcal.example_files").iterdir(), key=lambda file: file.name):
        if source.is_file() and not source.name.startswith(("_", ".")):
            path = Path(folder, source.name)
            written[str(path)] = not os.path.lexists(path)
            if written[str(path)]:
                with replacing(path) as stream:
                    stream.write(source.read_bytes())
    return written
