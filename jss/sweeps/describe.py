"""A study's objects as the plain values of its record."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax

import jss
from jss.analysis.model import Model
from jss.digests import digest_of, is_built_in
from jss.distributions.combinators import Derived
from jss.distributions.composite import Composite
from jss.distributions.lost_digits import lost_digits
from jss.engine.versions import version_of
from jss.errors import EstimationError, InputError, JssError, JssWarning
from jss.inference.joint_priors import JointPrior
from jss.methods.core.losses import OwnLoss, read_loss
from jss.methods.core.options import Options
from jss.methods.objective import Objective
from jss.model.designs import Designed
from jss.model.schemes.base import Scheme
from jss.model.schemes.complete import Complete
from jss.quantities import Custom, Quantity
from jss.sweeps import keys
from jss.sweeps.cell import check_cell
from jss.sweeps.design import LIFE_TESTS, Setting
from jss.sweeps.methods import Listed
from jss.sweeps.storage.fingerprint import fingerprint
from jss.sweeps.storage.record import FORMAT, VERSION, Record, identify, json_number, stream_of


def check(settings: Sequence[Setting], methods: Sequence[Listed]) -> None:
    """Refuse any method that cannot run in one of its cells. This compiles nothing."""
    for setting in settings:
        with keys.under(setting.key):
            check_cell(setting.cell)
        for method in methods:
            if method.label in setting.methods:
                with keys.under(f"{setting.key}, for {method.key} ({method.label})"):
                    setting.cell.quantity.check_parts(setting.cell.model.structure.parts)
                    method.method.admit(setting.cell.problem(method.options))


def describe(settings: Sequence[Setting], methods: Sequence[Listed], seed: int) -> Record:
    """The record of a study, without its numbers of replicates and true values."""
    code_of, families_code = _by_identity(fingerprint), _by_identity(family_code)
    prior_names, digest = _by_identity(_prior_names), _by_identity(code_digest)
    cells = []
    for setting in settings:
        cell = setting.cell
        families = cell.model.families
        designs = {role: each for role, each in cell.censoring.items() if isinstance(each, Designed)}
        censoring = {**cell.censoring, **{role: each.inner for role, each in designs.items()}}
        censoring = {role: each for role, each in censoring.items() if role not in designs or each != Complete()}
        priors = {name: prior_names(prior) for name, prior in cell.priors.items()}
        entry: dict[str, Any] = {
            "labels": setting.labels,
            "model": _specs(cell.model),
            "truth": {name: json_number(value) for name, value in cell.truth.items()},
            "sizes": dict(cell.sizes),
            "censoring": {role: _scheme(scheme) for role, scheme in censoring.items()},
            "quantity": cell.quantity.spec,
            "priors": {name: named.text for name, named in priors.items()},
            "code": {"families": families_code(cell.model), "quantity": code_of(cell.quantity)},
            "digests": {
                "code": [digest(part) for part in (*families.values(), cell.quantity)],
                "priors": {name: named.digest for name, named in priors.items() if named.digest},
            },
        }
        if schemes := {role: code for role, scheme in censoring.items() if (code := digest(scheme))}:
            entry["digests"]["schemes"] = schemes
        if designs:
            entry["observed"] = {role: each.given for role, each in designs.items()}
        if cell.at:
            entry["at"] = dict(cell.at)
        if cell.generate:
            entry["generate"] = _specs(cell.generate)
        others = [*cell.model.structure.terms.values()]
        others += cell.generate.structure.parts.values() if cell.generate else ()
        if codes := [code for part in others if (code := digest(part))]:
            entry["digests"]["others"] = codes
        if short := {name: named.short for name, named in priors.items() if named.digest}:
            entry["short_priors"] = short
        cells.append({**entry, "stream": stream_of(entry)})
    listed = [{"label": m.label, "method": m.method.name, "options": _options(m)} for m in methods]
    versions = {"jss": jss.__version__, "jax": jax.__version__}
    body = {"versions": versions, "seed": seed, "methods": listed, "cells": cells}
    return {"format": FORMAT, "version": VERSION, "id": identify(body), **body}


def _specs(model: Model) -> dict[str, Any]:
    return {**{role: part.spec for role, part in model.structure.parts.items()}, "shared": sorted(model.shared)}


def family_code(model: Model) -> str | None:
    return fingerprint(model.families)


def true_values(settings: Sequence[Setting]) -> list[dict[str, float | None]]:
    result = []
    for setting in settings:
        with keys.under(setting.key):
            try:
                value, complement, _ = setting.cell.true
            except EstimationError as error:
                raise InputError(str(error)) from None
            if not math.isfinite(value):
                raise InputError(f"the true value of {setting.cell.quantity.spec} is {float(value)}. Change the truth.")
        result.append({"true": float(value), "true_complement": None if complement is None else float(complement)})
    return result


def _options(listed: Listed) -> dict[str, Any]:
    method, options = listed.method, dataclasses.asdict(listed.options)
    for name in ("loss", "effort"):
        # Defaults are omitted, to match folders written without these options.
        if options[name] == getattr(Options, name):
            del options[name]
    if isinstance(loss := read_loss(listed.options.loss), OwnLoss):
        options["loss"] = f"{loss.spec} (code {loss.digest})"
    if getattr(method, "resampled", False):
        options["resampled"] = True
    return options if method.users_code is None else {**options, "code": digest_of(method, portable=True)}


def _scheme(scheme: Any) -> dict[str, Any]:
    if type(scheme) not in LIFE_TESTS.values():
        return {"scheme": scheme.spec}
    ((field, value),) = dataclasses.asdict(scheme).items()
    if field == "removals":
        return {field: [int(count) for count in value]}
    return {field: json_number(float(value)) if field == "time" else int(value)}


class _PriorNames(NamedTuple):
    text: str
    short: str
    digest: str | None


def _prior_names(prior: Any) -> _PriorNames:
    if isinstance(prior, JointPrior):
        return _PriorNames(prior.name, prior.name, prior.digest)
    from jss.inference import priors  # NumPyro is slow to import

    return _PriorNames(priors.describe_prior(prior), priors.short_description(prior), priors.prior_digest(prior))


def _users_code(part: Any) -> Any:
    """The user's class or function behind a family, a quantity or a scheme, or None."""
    while isinstance(part, Derived) and is_built_in(type(part)):
        part = part.base
    if isinstance(part, Composite):
        return tuple(code for each in part.parts.values() if (code := _users_code(each)) is not None) or None
    if isinstance(part, Scheme):
        return part.users_code
    if isinstance(part, Quantity) and is_built_in(type(part)):
        return part.function
    return None if is_built_in(type(part)) else type(part)


def code_digest(part: Any) -> str | None:
    if (code := _users_code(part)) is None:
        return None
    return digest_of(code, portable=True) + (f" {part.arguments['kind']}" if isinstance(part, Custom) else "")


def code_versions(settings: Sequence[Setting], methods: Sequence[Listed]) -> list[str]:
    """Hashes of all the user's code and priors. If one changes, the study's record and true values are out of date."""
    cells = [setting.cell for setting in settings]
    parts = {
        id(part): part
        for cell in cells
        for part in (
            *cell.model.structure.parts.values(),
            *cell.source.structure.parts.values(),
            cell.quantity,
            *cell.censoring.values(),
        )
    }
    priors = {id(prior): prior for cell in cells for prior in cell.priors.values()}
    codes = [*map(_users_code, parts.values()), *(listed.method.users_code for listed in methods)]
    codes += [listed.options.loss for listed in methods if callable(listed.options.loss)]
    return [*(version_of(code) for code in codes if code is not None), *map(digest_of, priors.values())]


def warn_of_lost_digits(settings: Sequence[Setting], table: Any) -> None:
    """Say so if replicates failed in a cell whose family, at its true values, loses its digits."""
    for index in table["cell"][table["failed"] > 0.02].unique()[:20]:
        cell = settings[index].cell
        for distribution in cell.source.distributions(cell.truth).values():
            if cause := lost_digits(distribution):
                message = f"Replicates failed in cell {index}, and the likely cause is that {cause}"
                warnings.warn(JssWarning(message, "lost_digits"), stacklevel=4)
                return


def warn_of_failed_objectives(settings: Sequence[Setting], methods: Sequence[Listed], table: Any, data: Any) -> None:
    """Give the reason if a user's objective had no result in most of a cell. `data` is `Study.data`."""
    for listed in (listed for listed in methods if isinstance(listed.method, Objective)):
        for index in table["cell"][(table["method"] == listed.label) & (table["failed"] > 0.5)][:1]:
            cell, method = settings[index].cell, listed.method.given_resamples(False, in_sweep=True)
            try:
                for replicate in range(3):
                    cell.model.estimate(cell.quantity, method, **data(index, replicate))
            except JssError as error:
                message = f"Most replicates of {listed.label} failed in cell {index}. {error}"
                warnings.warn(JssWarning(message, "refused"), stacklevel=4)


def _by_identity(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Remember `function` for each object, since thousands of cells share a few models and priors."""
    known: dict[int, tuple[Any, Any]] = {}

    def remembered(value: Any) -> Any:
        if id(value) not in known:
            known[id(value)] = (value, function(value))  # holding the object keeps its id from being used again
        return known[id(value)][1]

    return remembered
