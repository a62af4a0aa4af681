"""Annotations that name what is imported only for type checking.

From Python 3.14 on they are evaluated when they are first read. cloudpickle reads those of every
function that it sends to another process, and so fails on code that itself runs well.
"""

import io
import sys
from contextlib import suppress
from types import FunctionType


def settle_annotations(code: object) -> None:
    """In each function that would travel with `code`, replace those that fail by their text."""
    if sys.version_info >= (3, 14):
        import annotationlib
        import cloudpickle

        class Visitor(cloudpickle.Pickler):  # type: ignore[misc]
            def reducer_override(self, part: object) -> object:
                if isinstance(part, FunctionType):
                    try:
                        annotationlib.get_annotations(part)
                    except Exception:
                        text = annotationlib.Format.STRING
                        part.__annotations__ = annotationlib.get_annotations(part, format=text)
                return super().reducer_override(part)

        with suppress(Exception):  # whoever pickles it in earnest reports that
            Visitor(io.BytesIO()).dump(code)
