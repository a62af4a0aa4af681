"""Every public name is described in full, its examples run, and `docs/api` says the same."""

import dataclasses
import doctest
import inspect

import api_pages
import pytest
from numpydoc.docscrape import NumpyDocString

import perfcal


def public_things():
    for name in perfcal.__all__:
        yield pytest.param(thing := getattr(perfcal, name), id=name)
        for member_name, member in api_pages.members(thing) if isinstance(thing, type) else ():
            yield pytest.param(member, id=f"{name}.{member_name}")


def needing_words(thing):
    """Its parameters, or the fields of a value that users are given."""
    if dataclasses.is_dataclass(thing):
        names = [field.name for field in dataclasses.fields(thing)]
    elif callable(thing) and thing is not perfcal.InputError:
        names = list(inspect.signature(thing).parameters)
    else:
        names = []
    return {name for name in names if name != "self" and not name.startswith("_")}


def undescribed(thing):
    doc = NumpyDocString(thing.__doc__ or "")
    listed = {section: doc[section] for section in ("Parameters", "Attributes")}
    described = {entry.name.lstrip("*") for part in listed.values() for entry in part if entry.desc}
    problems = sorted(needing_words(thing) - described)
    problems += sorted({e.name.lstrip("*") for e in listed["Parameters"]} - needing_words(thing))
    if not any(doc["Summary"]):
        problems.append("its summary")
    gives = inspect.isfunction(thing) and inspect.signature(thing).return_annotation is not None
    if gives and not (doc["Returns"] or doc["Yields"]):
        problems.append("what it returns")
    return problems


@pytest.mark.parametrize("thing", list(public_things()))
def test_every_parameter_and_field_is_described(thing):
    assert undescribed(thing) == []


def test_a_gap_in_a_docstring_would_be_noticed():
    def function(new, kept) -> int:
        """Summary.

        Parameters
        ----------
        old : int
            It is gone.
        kept : int
            It is there.
        """

    assert undescribed(function) == ["new", "old", "what it returns"]


def test_the_main_names_have_examples():
    assert {"certify", "audit", "measure", "simulate", "K29"} <= set(WITH_EXAMPLES)


WITH_EXAMPLES = [name for name in perfcal.__all__ if ">>>" in getattr(perfcal, name).__doc__]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs(name):
    text = getattr(perfcal, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {"__name__": "__main__"}, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, bool(tried)) == (0, True)


def test_each_public_name_is_on_one_page():
    listed = [name for page in api_pages.PAGES.values() for name in page.names.split()]
    assert sorted(listed) == sorted(perfcal.__all__)


def test_no_two_names_on_a_page_get_one_anchor():
    for page in api_pages.PAGES.values():
        assert len(set(page.names.lower().split())) == len(page.names.split()), page.title


def test_the_pages_are_fresh():
    written = {path.name: path.read_text() for path in api_pages.FOLDER.iterdir()}
    assert written == api_pages.pages(), "run make docs"
