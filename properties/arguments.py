"""What `certify` was asked, in a form that can be asked again with other options."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from perfcal.impl.errors import InputError
from perfcal.properties.search.settings import SearchOptions, read_settings
from perfcal.properties.standards import standard_for
from perfcal.properties.standards.standard import RunOptions, Standard
from perfcal.properties.targets.target import Target
from perfcal.verify.promises.options import PromiseOptions


@dataclass(frozen=True)
class Arguments:
    target: Target
    stated: PromiseOptions
    search: SearchOptions
    runs: RunOptions

    @cached_property
    def standard(self) -> Standard:
        """Raises InputError if the arguments do not fit together."""
        kind = standard_for(self.stated, self.runs)
        return kind(read_settings(self.target, self.stated, self.search), self.runs)

    def fit_together(self) -> bool:
        with suppress(InputError):
            return self.standard is not None
        return False
