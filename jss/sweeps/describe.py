"""A study's objects as the plain values of its record."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax

import jss
from jss.analysis.model import Model
from jss.errors import EstimationError, InputError
from jss.sweeps import keys
from jss.sweeps.cell import check_cell
from jss.sweeps.design import LIFE_TESTS, Setting
from jss.sweeps.fingerprint import fingerprint
from jss.sweeps.methods import Listed
from jss.sweeps.record import FORMAT, VERSION, Record, identify, json_number, stream_of


def check(settings: Sequence[Setting], methods: Sequence[Listed]) -> None:
    """Refuse any method that cannot run in one of its cells. This compiles nothing."""
    for setting in settings:
        with keys.under(setting.key):
            check_cell(setting.cell)
        for method in methods:
            if method.label in setting.methods:
                with keys.under(f"{setting.key}, for {method.key} ({method.label})"):
                    method.method.check(setting.cell.problem(method.options))


def describe(settings: Sequence[Setting], methods: Sequence[Listed], seed: int) -> Record:
    """The record of a study, without its numbers of replicates and true values."""
    code_of, families_code = _by_identity(fingerprint), _by_identity(family_code)
    prior_text = _by_identity(_prior_text)
    cells = []
    for setting in settings:
        cell = setting.cell
        families = cell.model.families
        entry: dict[str, Any] = {
            "labels": setting.labels,
            "model": {**{role: d.spec for role, d in families.items()}, "shared": sorted(cell.model.shared)},
            "truth": {name: json_number(value) for name, value in cell.truth.items()},
            "sizes": dict(cell.sizes),
            "censoring": {role: _scheme(scheme) for role, scheme in cell.censoring.items()},
            "quantity": cell.quantity.spec,
            "priors": {name: prior_text(prior) for name, prior in cell.priors.items()},
            "code": {"families": families_code(cell.model), "quantity": code_of(cell.quantity)},
        }
        if code := fingerprint(cell.censoring):
            entry["code"]["schemes"] = code
        cells.append({**entry, "stream": stream_of(entry)})
    listed = [{"label": m.label, "method": m.method.name, "options": _options(m)} for m in methods]
    versions = {"jss": jss.__version__, "jax": jax.__version__}
    body = {"versions": versions, "seed": seed, "methods": listed, "cells": cells}
    return {"format": FORMAT, "version": VERSION, "id": identify(body), **body}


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
    code = fingerprint(listed.method)
    return dataclasses.asdict(listed.options) | ({"code": code} if code else {})


def _scheme(scheme: Any) -> dict[str, Any]:
    if type(scheme) not in LIFE_TESTS.values():
        return {"scheme": scheme.spec}
    ((field, value),) = dataclasses.asdict(scheme).items()
    if field == "removals":
        return {field: [int(count) for count in value]}
    return {field: json_number(float(value)) if field == "time" else int(value)}


def _prior_text(prior: Any) -> str:
    from jss.inference.priors import describe_prior

    return describe_prior(prior)


def _by_identity(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Remember `function` for each object, since thousands of cells share a few models and priors."""
    known: dict[int, tuple[Any, Any]] = {}

    def remembered(value: Any) -> Any:
        if id(value) not in known:
            known[id(value)] = (value, function(value))  # holding the object keeps its id from being used again
        return known[id(value)][1]

    return remembered
