"""`help` says what each public name takes, returns and raises, with an example that runs."""

import doctest
import inspect
import pydoc
import re

import pytest

import introdet
from introdet._call.options import BatchKeywords, Keywords, QuestionKeywords
from tests.support.calls import output_of, python

TWINS = [name for name in introdet.__all__ if name.endswith("_sync")]
CALLS = [*(name.removesuffix("_sync") for name in TWINS), *TWINS]


@pytest.mark.parametrize("name", ["introdet", *introdet.__all__])
def test_the_examples(name):
    """An example may use only the name that it describes, `open_engine`, and what it imports."""
    described = getattr(introdet, name, introdet)
    names = {name: described, "open_engine": introdet.open_engine}
    examples = doctest.DocTestParser().get_doctest(described.__doc__, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert attempted and not failed


@pytest.mark.parametrize("name", CALLS)
def test_a_call_describes_all_its_options_and_no_others(name):
    keywords = Keywords if name.startswith("det") else QuestionKeywords
    keywords = BatchKeywords if name.startswith("det_many") else keywords
    text = inspect.getdoc(getattr(introdet, name))
    options = re.search(r"^Options:\n((?:    \w+: .+\n)+)\n", text, re.M)[1]
    assert sorted(re.findall(r"^    (\w+):", options, re.M)) == sorted(keywords.__annotations__)
    assert re.search(r"^Returns ", text, re.M) and "\nRaises:\n    MatrixError: " in text
    assert ("\n    CheckpointError: " in text) == ("checkpoint" in keywords.__annotations__)
    assert {"asyncio.run" in text} == {name not in TWINS}


def test_the_overview():
    assert all(f"    {name}(" in introdet.__doc__ for name in CALLS if name not in TWINS)
    page = pydoc.render_doc(introdet, renderer=pydoc.plaintext)
    assert "set_int_max_str_digits" in page and "class Report" in page
    assert f"VERSION\n    {introdet.__version__}" in page


def test_an_import_loads_nothing_heavy_and_needs_no_docstrings():
    code = """
import sys, introdet
print(introdet.__version__, introdet.det_sync([[3]]))
print(*{"numpy", "fractions", "importlib.metadata"} & sys.modules.keys())
"""
    with python("-OO", "-c", code) as process:
        assert output_of(process) == [introdet.__version__, "3"]
