"""`report`: showing a saved result."""

from perfcal.impl.errors import InputError
from perfcal.impl.files import PathLike
from perfcal.outputs import Outputs
from perfcal.reports.formats.terminal import text
from perfcal.verify.certificates.storage import read_result
from perfcal.verify.results.common import Result
from perfcal.verify.results.restoring import Incomplete, restore


def report(
    result: PathLike | Result, *, html: PathLike | None = None, junit: PathLike | None = None
) -> str:
    """Give a result as the text that the command line shows. It is not checked again.

    Parameters
    ----------
    result : path or Result
        Any result, or the file that it was saved in.
    html : path, optional
        Also write it here, as one web page.
    junit : path, optional
        Also write it here, as JUnit XML for a CI server.

    Returns
    -------
    str
        The report.

    Raises
    ------
    InputError
        If the file does not hold a whole result.
    """
    outputs = Outputs(None, html, junit, result)
    try:
        shown = result if isinstance(result, Result) else restore(read_result(result))
        outputs.render(shown)
        return text(shown)
    except Incomplete as error:
        raise InputError(f"{result} is not a whole result: {error}") from None
    except InputError:
        raise
    # Fields that each have the right type may still not fit together.
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{result} is not a whole result: {error!r}") from error
