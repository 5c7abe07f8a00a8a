"""Users' own families, methods, schemes and copulas, from a Python file that they name."""

from __future__ import annotations

import inspect
import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from jss.digests import is_built_in, is_users
from jss.errors import InputError
from jss.io.families import families_in, run_file
from jss.methods import as_method

if TYPE_CHECKING:
    from jss.distributions import Distribution
    from jss.methods.core.base import Method
    from jss.model.schemes.base import Scheme


class Extensions(NamedTuple):
    """A user's families, methods, schemes and copulas, each by the name that the command and study files use."""

    families: Mapping[str, type[Distribution]]
    methods: Mapping[str, Method]
    schemes: Mapping[str, type[Scheme]]
    copulas: Mapping[str, Any]  # and other terms
    functions: Mapping[str, Any]  # which may be joint priors or losses

    def function_or(self, word: Any) -> Any:
        """The user's function of this name, or else the word itself."""
        return self.functions.get(word, word) if isinstance(word, str) else word

    def with_more(self, other: Extensions) -> Extensions:
        return Extensions._make({**mine, **theirs} for mine, theirs in zip(self, other))


def load_extensions(path: str | os.PathLike[str] | None) -> Extensions:
    """Run the file, if there is one. A method is an instance, or a class that needs no arguments."""
    if path is None:
        return Extensions({}, {}, {}, {}, {})
    module = run_file(name := os.fspath(path))
    families = families_in(module, name)

    from jss.methods.core.base import Method
    from jss.model.schemes.base import Scheme
    from jss.model.terms import Term

    found = [thing for word, thing in vars(module).items() if not word.startswith("_")]
    classes = [thing for thing in found if isinstance(thing, type) and not is_built_in(thing)]
    methods: dict[str, Any] = {cls.name: cls() for cls in classes if issubclass(cls, Method) and _takes_nothing(cls)}
    methods |= {thing.name: thing for thing in found if isinstance(thing, Method)}
    schemes = {cls.name: cls for cls in classes if issubclass(cls, Scheme)}
    copulas = {cls.name: cls for cls in classes if issubclass(cls, Term)}
    functions = {word: x for word, x in vars(module).items() if inspect.isfunction(x) and is_users(x.__module__)}
    if not (families or methods or schemes or copulas or functions):
        raise InputError(
            f"{name} defines no family, method, scheme or copula. Those are subclasses of jss.Distribution, "
            "jss.Method, jss.Scheme and jss.Copula, or a variable that holds a jss.Estimator or a jss.Objective."
        )
    methods = {word: as_method(method) for word, method in methods.items()}
    return Extensions(families, methods, schemes, copulas, functions)


def _takes_nothing(cls: type) -> bool:
    return all(argument.default is not argument.empty for argument in inspect.signature(cls).parameters.values())
