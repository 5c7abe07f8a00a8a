"""Every public name says what it takes, returns and raises, in NumPy's style, and has an example that runs."""

import dataclasses
import doctest
import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import jss

PINNED = {line.partition("(")[0] for line in Path(__file__).with_name("public_names.txt").read_text().splitlines()}
MADE_BY_JSS = {"Comparison", "Estimate", "Fit", "Posterior", "Samples", "SharedTest", "Verdict"}
NEVER_REFUSE = {"EstimationError", "JssWarning"}
HOOKS = {"Scheme.draw", "Term.log_terms", "Term.to_uniforms"}  # users write these, and jss calls them


def look_up(name):
    thing = jss
    for part in name.split("."):
        thing = getattr(thing, part, None)  # a dataclass's field need not be an attribute of the class
    return thing


CALLABLES = {
    name: thing
    for name in sorted(PINNED)
    if " " not in name and (inspect.isclass(thing := look_up(name)) or inspect.isroutine(thing))
}
METHODS = {name for name in CALLABLES if name[0].isupper() and "." in name}


def sections(thing):
    """The names of the entries under each heading of a docstring. A class does not inherit its parent's."""
    _, *parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.MULTILINE)
    return {
        heading: {name.strip(" *") for line in re.findall(r"^\S.*", body, re.MULTILINE) for name in line.split(",")}
        for heading, body in zip(parts[::2], parts[1::2])
    }


def arguments(name, thing):
    """What a caller can give. The `*args` and `**given` of a family or a copula stand for its own parameters."""
    if name in MADE_BY_JSS or name in ("JssError", "InputError"):
        return set()
    names = set(inspect.signature(thing).parameters) - {"self"}
    if "given" in names and thing.parameters:
        return names - {"args", "given"} | set(thing.parameters)
    return names


def examples(name):
    thing = CALLABLES[name]
    return doctest.DocTestParser().get_doctest(thing.__doc__ or "", {"__name__": "__main__"}, name, None, None)


def test_the_parameters_described_are_those_taken():
    described = {name: sections(thing).get("Parameters", set()) for name, thing in CALLABLES.items()}
    wrong = {name: arguments(name, thing) ^ described[name] for name, thing in CALLABLES.items()}
    assert {name: which for name, which in wrong.items() if which} == {}


def test_whatever_takes_arguments_says_what_it_returns_and_raises():
    lacking = []
    for name, thing in CALLABLES.items():
        returns = not inspect.isclass(thing) and inspect.signature(thing).return_annotation not in (None, "None")
        refuses = name not in NEVER_REFUSE and name not in HOOKS
        wanted = {"Returns": returns, "Raises": refuses} if arguments(name, thing) else {}
        lacking += [
            f"{name}: {heading}" for heading, needed in wanted.items() if needed and heading not in sections(thing)
        ]
    assert lacking == []


@pytest.mark.parametrize("name", sorted(MADE_BY_JSS))
def test_a_result_describes_its_fields(name):
    kind = CALLABLES[name]
    fields = {field.name for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    described = sections(kind)["Attributes"]
    assert {field for field in fields if f"{name}.{field}" in PINNED} <= described
    assert all(f"{name}.{each}" in PINNED for each in described)


def test_every_class_and_function_has_an_example_that_prints_something():
    assert [name for name in CALLABLES.keys() - METHODS if not any(e.want for e in examples(name).examples)] == []


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in CALLABLES if examples(name).examples])
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    result = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE).run(
        examples(name), out=report.append
    )
    plt.close("all")
    assert not result.failed, "".join(report)
    assert list(tmp_path.iterdir()) == [], "An example must leave no file behind."
