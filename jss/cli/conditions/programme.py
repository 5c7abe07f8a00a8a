"""From `--depends`, `--mode` and `--at`, with the data that they concern, to families and conditions."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jss.cli.console import warn
from jss.distributions import CompetingRisks, Distribution, Regression
from jss.distributions.composite import composite_in
from jss.errors import InputError
from jss.io.tables.names import key, listing, shorten
from jss.io.tables.numbers import annotated, has_two_readings, to_number
from jss.io.tables.results import Covariate, Origin
from jss.io.tables.selection import label_form
from jss.io.units.conversion import are_convertible, convert
from jss.model.covariates import UNKNOWN_MODES
from jss.model.observations import Observed, limits_of

_MOST_MODES = 8
_TO_CELSIUS = {"kelvin": "{} - 273.15", "degF": "({} - 32) / 1.8"}
_MAYBE_SURVIVED = {"s", "0", "rc", "ro"}


def with_formulas(family: Distribution, formulas: Mapping[str, str]) -> Distribution:
    """A formula for a parameter such as `scale` is for that of every mode, each with coefficients of its own."""
    spelt: dict[str, str] = {}
    for name, text in formulas.items():
        of_parts = [each for each in family.free_parameters if each.partition(".")[2] == name]
        spelt |= dict.fromkeys(of_parts if composite_in(family) and of_parts else [name], text)
    return Regression(family, **spelt) if spelt else family


def with_modes(role: str, family: Distribution, sample: Observed) -> tuple[Distribution, Observed, list[str]]:
    """The family, its sample and any notes. One with no parts is given to each mode that the failures have."""
    if composite_in(family) is not None:
        return family, sample, []
    failed = np.isfinite(limits_of(sample)[1])
    labels = [label for label in dict.fromkeys(sample.mode[failed].tolist()) if label.casefold() not in UNKNOWN_MODES]
    spelt = {label: [*map(_name, label.split("|"))] for label in labels}
    names = sorted({name for own in spelt.values() for name in own})
    if doubtful := [label for label in labels if key(label) in _MAYBE_SURVIVED]:
        warn(
            f"{listing(doubtful)} was read as a failure mode of {role}, but may mean that the specimen survived. If "
            "so, write 'censored', or name the failures with --event and --failed-code.",
            "censoring_code",
        )
    if len(names) < 2:
        note = f"The failures of {role} show {'only one' if names else 'no'} mode, so {family.spec} was fitted to all."
        return family, replace(sample, mode=None), [note]
    if len(names) > _MOST_MODES:
        raise InputError(f"{role} has {len(names)} modes, and {_MOST_MODES} is the most: {listing(names)}. Join some.")
    whole = CompetingRisks(**dict.fromkeys(names, family))
    modes = np.array(["|".join(spelt.get(label, ())) for label in sample.mode.tolist()])
    return whole, replace(sample, mode=modes), [f"Each mode of {role} was given a {family.name} of its own."]


def _name(label: str) -> str:
    """A label as the name of a part, which must be an identifier."""
    word = re.sub(r"\W+", "_", key(label)).strip("_") or label.strip().encode().hex()
    return word if word.isidentifier() and word not in ("self", "cls", "args") else f"mode_{word}"


def check_temperatures(family: Distribution | None, origin: Origin) -> None:
    """A formula knows only a column's name, and the file may say that its numbers are not in °C."""
    for formula in family.parsed.values() if isinstance(family, Regression) else ():
        for name, column in origin.covariates.items():
            written = name if name.isidentifier() else f"`{name}`"
            cure = _TO_CELSIUS.get(column.unit.meaning) if column.unit else None
            if column.unit and cure and re.search(rf"arrhenius ?\( ?`?{re.escape(name)}`? ?\)", formula.text):
                raise InputError(
                    f"arrhenius takes °C, and column {shorten(column.heading)} is in {column.unit.text}. Write "
                    f"arrhenius({cure.format(written)}), and give --at in {column.unit.text} too."
                )


def condition_of(
    settings: Mapping[str, Sequence[str]], origins: Mapping[str, Origin], families: Mapping[str, Any]
) -> dict[str, Any] | None:
    """What `--at` says, in the formulas' names and the file's labels and units. Several values make a list."""
    columns = {name: each for origin in origins.values() for name, each in origin.covariates.items()}
    found: dict[str, list[Any]] = {}
    if settings and not any(isinstance(family, Regression) for family in families.values()):
        raise InputError(f"--at names {listing([*settings])}, but nothing depends on that. Say how with --depends.")
    for typed, texts in settings.items():
        names = [typed] if typed in columns else [n for n, each in columns.items() if key(typed) in each.spellings(n)]
        name = names[0] if names else typed
        found.setdefault(name, []).extend(x for text in texts for x in _values(name, text, columns.get(name)))
    return {name: values[0] if len(values) == 1 else values for name, values in found.items()} or None


def _values(name: str, text: str, column: Covariate | None) -> Iterator[float | str]:
    labels = {label_form(label): label for label in column.labels} if column else {}
    if label_form(text) in labels:
        yield labels[label_form(text)]
        return
    if not labels and re.fullmatch(r"[+-]?[0-9]+,[0-9]+", text):
        is_thousands = has_two_readings(text) and (text.partition(",")[2][0] == "0" or len(text) <= 6)
        if is_thousands or (column is not None and column.decimal == ","):
            raise InputError(
                f"--at {name}={text} could be one number or two. Write one with a decimal point and no commas, or a"
                f" list as [{text}]."
            )
    for item in map(str.strip, re.split("[,;]", text.removeprefix("[").removesuffix("]"))):
        yield labels.get(label_form(item), item) if labels else _number(name, item, column)


def _number(name: str, text: str, column: Covariate | None) -> float | str:
    """Text that is no number is left for the model to refuse."""
    numeral, side, unit = annotated(text) or (text, "", None)
    if side or (number := to_number(numeral, ".")) is None:
        return text
    if unit is None or column is None:
        return number
    if column.unit is None or not are_convertible(unit, column.unit):
        stated = f"is in {column.unit.text}" if column.unit else "states no unit"
        raise InputError(f"--at gives {shorten(text)}, but column {name} {stated}. Give a bare number in its unit.")
    return float(convert(np.array([number]), unit, column.unit)[0])
