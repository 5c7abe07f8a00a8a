"""The public surface. Nothing that was released may leave public_names.txt; new names are added to it.

A member of a class that is not listed there is for jss's other packages, and may change.
"""

import inspect
import subprocess
import sys
from pathlib import Path

import jss
from jss.cli.app import app
from jss.distributions.parametric import Parametric

PINNED = Path(__file__).with_name("public_names.txt").read_text().splitlines()
PINNED_NAMES = {line.partition("(")[0] for line in PINNED}


def _signature(thing):
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return ""
    marks = {
        inspect.Parameter.KEYWORD_ONLY: "{}=",
        inspect.Parameter.VAR_KEYWORD: "**{}",
        inspect.Parameter.VAR_POSITIONAL: "*{}",
    }
    return f"({', '.join(marks.get(p.kind, '{}').format(p.name) for p in parameters if p.name != 'self')})"


def public_objects():
    for name in jss.__all__:
        thing = getattr(jss, name)
        yield name, thing
        if inspect.ismodule(thing):
            yield from ((f"{name}.{inner}", getattr(thing, inner)) for inner in thing.__all__)
        elif inspect.isclass(thing):
            inherited = vars(Parametric) if Parametric in thing.__bases__ or thing is jss.Copula else {}
            own = {**dict.fromkeys(getattr(thing, "__dataclass_fields__", ())), **inherited, **vars(thing)}
            yield from ((f"{name}.{inner}", member) for inner, member in own.items() if inner[0] != "_")


def surface():
    made_by_jss = {"Fit", "Posterior", "Estimate", "Comparison", "SharedTest", "Samples", "Verdict"}
    lines = [name + ("" if name in made_by_jss else _signature(thing)) for name, thing in public_objects()]
    for name in app.list_commands(None):
        lines += [f"jss {name} {flag}" for option in app.get_command(None, name).params for flag in option.opts]
    return sorted(lines)


def test_the_public_surface_is_pinned():
    def is_internal(name):
        return name[0].isupper() and "." in name and name not in PINNED_NAMES

    assert [line for line in surface() if not is_internal(line.partition("(")[0])] == PINNED


def test_every_public_object_has_a_docstring():
    documented = (inspect.isclass, inspect.isfunction, inspect.ismodule, inspect.isdatadescriptor)
    things = [(name, thing) for name, thing in public_objects() if any(kind(thing) for kind in documented)]
    things = [(name, thing) for name, thing in things if name in PINNED_NAMES]
    assert [name for name, thing in things if not thing.__doc__ and not name.startswith("RootInverseGamma.")] == []


def test_importing_jss_does_not_import_jax():
    subprocess.run([sys.executable, "-c", "import sys, jss; sys.exit('jax' in sys.modules)"], check=True)
