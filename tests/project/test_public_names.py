"""Every public name has a full docstring, and its examples give what they show."""

import doctest
import inspect
import shutil

import pytest

import tvws
from scripts import reference

PUBLIC = reference.public_objects()
METHODS = {
    f"{name}.{own}": method
    for name, thing in PUBLIC.items()
    if inspect.isclass(thing)
    for own, method in reference.methods(thing).items()
}


def lacking(thing, needs_example=True):
    """The sections that a docstring lacks, and the arguments that it leaves out or makes up."""
    found = reference.sections(thing)
    wanted, wrong = ["Examples"] * needs_example, set()
    if not inspect.isclass(thing):
        signature = inspect.signature(thing)
        arguments = set(signature.parameters) - {"self"}
        heads = [head for head, _, meaning in reference.entries(found.get("Parameters", "")) if meaning]
        wrong = arguments ^ {name.strip(" *") for head in heads for name in head.split(",")}
        gives = signature.return_annotation not in (None, "None")
        wanted += ["Parameters"] * bool(arguments) + ["Yields" if "Yields" in found else "Returns"] * gives
    elif not issubclass(thing, Exception):
        wanted.append("Attributes")
    return [title for title in wanted if not found.get(title)] + sorted(wrong)


def run_examples(thing):
    """The number of examples, and the report of those that fail."""
    examples = doctest.DocTestParser().get_doctest(inspect.getdoc(thing) or "", {"tvws": tvws}, "example", None, 0)
    report, flags = [], doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    return doctest.DocTestRunner(verbose=False, optionflags=flags).run(examples, out=report.append).attempted, report


@pytest.mark.parametrize("name", PUBLIC | METHODS)
def test_the_docstring_is_complete(name):
    assert lacking((PUBLIC | METHODS)[name], needs_example=name in PUBLIC) == []


@pytest.mark.parametrize("name", [*PUBLIC, *(name for name, one in METHODS.items() if ">>>" in (one.__doc__ or ""))])
def test_the_examples_give_what_they_show(name, root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(root / "examples", "examples")
    count, report = run_examples((PUBLIC | METHODS)[name])
    assert count and not report, "".join(report) or "It has no example."


def test_a_wrong_docstring_is_caught():
    def double(value, unit) -> int:
        """Double it.

        Parameters
        ----------
        value, other
            Numbers.

        Examples
        --------
        >>> 2 * 2
        5
        """

    assert lacking(double) == ["Returns", "other", "unit"]
    assert "Got:\n    4" in run_examples(double)[1][0]
