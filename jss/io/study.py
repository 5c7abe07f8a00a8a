"""Study files: the arguments of `simulate` in TOML, with specs in place of Python objects."""

from __future__ import annotations

import functools
import os
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jss.errors import InputError, unknown
from jss.io.extensions import Extensions, load_extensions
from jss.io.specs import parse_copula, parse_distribution, parse_prior, parse_quantity, parse_scheme
from jss.io.study_cells import read_cells, read_text
from jss.io.syntax import with_constant_named
from jss.methods import as_method
from jss.roles import ROLES, check_name
from jss.sweeps import keys
from jss.sweeps.methods import OPTIONS

if TYPE_CHECKING:
    import pandas as pd

    from jss.analysis.model import Model
    from jss.sweeps.study import Study

PathLike = str | os.PathLike[str]

_KEYS = (
    *(
        "seed",
        "reps",
        "model",
        "generate",
        "truth",
        "sizes",
        "quantity",
        "methods",
        "priors",
        "censoring",
        "observed",
        "at",
        "cells",
        "families",
    ),
    *OPTIONS,
)


def read_study(path: PathLike, *, families: PathLike | None = None) -> Study:
    """Read and check a study file, without running it.

    A study file with a `families` key runs that Python file, so treat it as you would a script.

    Parameters
    ----------
    path
        A TOML file. Its keys are the arguments of `Study`, with specs in place of objects.
    families
        A Python file of your own families, methods, schemes and copulas, besides any that the study names.

    Returns
    -------
    Study

    Raises
    ------
    InputError
        If the file cannot be read or the design is not valid. The message names the key.

    Examples
    --------
    >>> import pathlib, tempfile, jss
    >>> text = '''
    ... model = { strength = "exponential", stress = "exponential" }
    ... truth = [{ strength.rate = 1, stress.rate = [2, 3] }]
    ... sizes = [5, 10, 20]
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "study.toml")).write_text(text)
    ...     jss.read_study(path)
    Study(cells=6, methods=['auto'], reps=1000, seed=0)
    """
    name = os.fspath(path)
    text = read_text(Path(path))
    with keys.under(name):
        try:
            content = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"this is not valid TOML: {error}.") from None
        for key in content:
            if key not in _KEYS:
                raise unknown("key", key, _KEYS)
        known = load_extensions(None if families is None else Path(families).absolute())
        for key, file in keys.entries("families", content.pop("families")) if "families" in content else []:
            module = _beside(key, Path(path), file, ".py")
            with keys.under(key):
                known = known.with_more(load_extensions(module))
        if isinstance(content.get("cells"), str):
            content["cells"] = read_cells(_beside("cells", Path(path), content["cells"], ".csv"))
        arguments = Specs(known).arguments(content)
        from jss.sweeps.study import Study

        return Study(**arguments)


def run_study(
    path: PathLike, out: PathLike | None = None, *, reps: int | None = None, scale: float = 1.0, **running: Any
) -> pd.DataFrame:
    """Run a study file and return its summary.

    Parameters
    ----------
    path
        A TOML file, as for `read_study`.
    out
        A folder for the results, as for `simulate`.
    reps
        Replicates in each cell, in place of the file's own number.
    scale
        A factor on every count of replicates, those of methods and cells too.
    **running
        `client`, `workers`, `chunk_size` and `progress`, as for `simulate`.

    Returns
    -------
    pandas.DataFrame
        The summary, as from `simulate`.

    Raises
    ------
    InputError
        If the file cannot be read, the design is not valid, or `out` holds another study or is in use.

    Examples
    --------
    >>> import pathlib, tempfile, jss
    >>> text = '''
    ... model = { strength = "exponential", stress = "exponential" }
    ... truth = [{ strength.rate = 1, stress.rate = 3 }]
    ... sizes = [5]
    ... methods = ["delta"]
    ... '''
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = (path := pathlib.Path(folder, "study.toml")).write_text(text)
    ...     jss.run_study(path, reps=200)[["method", "reps", "true", "coverage"]].round(3)
      method  reps  true  coverage
    0  delta   200  0.75      0.88
    """
    return read_study(path).resized(reps, scale=scale).run(out, **running)


class Specs:
    """Turns the specs of a study into objects. Equal specs give one object, which cells then share."""

    def __init__(self, own: Extensions) -> None:
        self._own = own
        self._distribution = functools.cache(lambda text: parse_distribution(text, own.families))
        self._quantity = functools.cache(parse_quantity)
        self._prior = functools.cache(parse_prior)
        self._models: dict[str, Model] = {}

    def arguments(self, content: dict[str, Any]) -> dict[str, Any]:
        common = self._model_parts("model", content.pop("model", {}))
        arguments = self._objects("", content)
        if "loss" in content:
            arguments["loss"] = self._own.function_or(content["loss"])
        if (self._own.methods or self._own.functions) and "methods" in content:
            arguments["methods"] = [self._method(*entry) for entry in keys.entries("methods", content["methods"])]
        if "cells" not in content:
            return {**arguments, "model": self.model("model", common)}
        cells = []
        for key, entry in keys.entries("cells", content["cells"]):
            cell = self._objects(f"{key}.", keys.nest(key, keys.table(key, entry)))
            where = f"{key}.model" if "model" in cell else "model"
            cell["model"] = self.model(where, common | self._model_parts(where, cell.get("model", {})))
            cells.append(keys.Located(key, cell))
        return {**arguments, "cells": cells}

    def model(self, key: str, parts: Mapping[str, Any]) -> Model:
        if "strength" not in parts and parts.keys() <= {*ROLES, "shared", "copula"}:
            raise InputError(f'{key}.strength: this key is missing. Name a family, as in strength = "weibull".')
        name = repr(sorted(parts.items()))
        if name not in self._models:
            named = {role: self._part(key, role, spec) for role, spec in parts.items() if role != "shared"}
            from jss.analysis.model import Model

            with keys.under(key):
                self._models[name] = Model(**named, shared=parts.get("shared", []))
        return self._models[name]

    def scheme(self, key: str, spec: str) -> Any:
        return _parse(key, lambda text: parse_scheme(text, self._own.schemes), spec)

    def _method(self, key: str, entry: Any) -> Any:
        entry = dict(entry) if isinstance(entry, Mapping) else {"method": entry}
        if "loss" in entry:
            entry["loss"] = self._own.function_or(entry["loss"])
        with keys.under(key):
            return entry | ({"method": as_method(entry["method"], self._own.methods)} if "method" in entry else {})

    def _part(self, key: str, name: str, spec: Any) -> Any:
        if name == "copula" or (name not in ROLES and str(spec).partition("(")[0] in self._own.copulas):
            return _parse(f"{key}.{name}", lambda text: parse_copula(text, self._own.copulas), spec)
        return _parse(f"{key}.{name}", self._distribution, spec)

    def _model_parts(self, key: str, value: Any) -> dict[str, Any]:
        parts = keys.table(key, value)
        for role in [name for name in parts if name != "shared"]:
            with keys.under(key):
                check_name(role, parts)
            parts[role] = with_constant_named(parts[role])
            self._part(key, role, parts[role])
        if "shared" in parts:
            parts["shared"] = [parts["shared"]] if isinstance(parts["shared"], str) else parts["shared"]
            if not isinstance(parts["shared"], list) or not all(isinstance(name, str) for name in parts["shared"]):
                raise keys.mistake(f"{key}.shared", 'a list of parameters, such as ["shape"]', parts["shared"])
        return parts

    def _objects(self, prefix: str, table: dict[str, Any]) -> dict[str, Any]:
        result = dict(table)
        changes_arguments = prefix and isinstance(table.get("quantity"), Mapping)
        if "quantity" in table and not changes_arguments:
            specs = keys.entries(f"{prefix}quantity", table["quantity"])
            result["quantity"] = [_parse(key, self._quantity, spec) for key, spec in specs]
        if "generate" in table:
            result["generate"] = self.model(
                f"{prefix}generate", self._model_parts(f"{prefix}generate", table["generate"])
            )
        if isinstance(table.get("priors"), str):
            result["priors"] = self._own.function_or(table["priors"])
        elif "priors" in table:
            priors = keys.flat(f"{prefix}priors", table["priors"])
            result["priors"] = {name: _parse(f"{prefix}priors.{name}", self._prior, p) for name, p in priors.items()}
        if isinstance(schemes := table.get("censoring"), Mapping):
            result["censoring"] = {
                role: self.scheme(f"{prefix}censoring.{role}", given) if isinstance(given, str) else given
                for role, given in schemes.items()
            }
        return result


def _parse(key: str, parser: Callable[[str], Any], spec: Any) -> Any:
    if not isinstance(spec, str):
        raise keys.mistake(key, "a spec in quotes", spec)
    with keys.under(key):
        return parser(spec)


def _beside(key: str, study: Path, name: Any, suffix: str) -> Path:
    """The path of a file that a study names. It must be in or below the study's folder, so that the
    study is portable.
    """
    if not isinstance(name, str) or not name.lower().endswith(suffix) or "\0" in name:
        raise keys.mistake(key, f"the name of a {suffix} file", name)
    if Path(name).anchor or ".." in Path(name).parts:
        raise InputError(f"{key}: {name!r} is outside the study's folder. Put it beside the study file, or below it.")
    return study.absolute().parent / name
