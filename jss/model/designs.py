"""The design of a simulated test with covariates, sizes or labelled modes."""

import json
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.composite import composite_in
from jss.distributions.regression import Regression
from jss.errors import InputError, unknown
from jss.model.covariates import check_identified, terms_for
from jss.model.observations import Censored, Observations, Observed
from jss.model.sample import Sample
from jss.model.schemes.base import Scheme, has_plain_units
from jss.model.schemes.by_mode import ByMode, mode_key
from jss.model.schemes.complete import Complete
from jss.model.schemes.conditioned import Conditioned
from jss.model.schemes.life_tests import LifeTest, Planned

_KEYS = ("covariates", "size", "mode")
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly


class _UnitByUnit(Planned):
    """A life test whose units differ, so that each is drawn by itself and the test is then stopped."""

    def draw(self, distribution: Distribution, key: Array, sample: Sample) -> Sample:
        return self.stopped(distribution.draw_vector(key, sample.width), sample)


def checked_design(given: Any) -> dict[str, Any]:
    """What a study says is observed of a variable beside its values, as plain lists and numbers."""
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"expected a table with any of {', '.join(_KEYS)}, but got {given!r}.")
    for key in given.keys() - {*_KEYS}:
        raise unknown("key", key, _KEYS)
    rows, design = one_round(given), dict[str, Any]()
    if rows.covariates is not None:
        design["covariates"] = {name: column.tolist() for name, column in rows.covariates.items()}
    if rows.size is not None:
        design["size"] = rows.size.tolist()
    if "mode" in given:
        if not isinstance(share := given["mode"], numbers.Real) or not 0 < share <= 1:  # type: ignore[operator]
            raise InputError(f"mode is true, or the share of the failures whose mode is known, and not {share!r}.")
        design["mode"] = float(share)
    try:
        return json.loads(json.dumps(design, allow_nan=False))
    except ValueError:
        raise InputError("A cell of the covariates is missing or infinite. Fill it in.") from None


def one_round(design: Mapping[str, Any]) -> Observed:
    """One specimen at each of the design's rows, with a value that means nothing."""
    table: Any = design.get("covariates")
    size: Any = design.get("size")
    columns = [table[name] for name in table] if isinstance(table, Mapping) or hasattr(table, "columns") else []
    rows = max((np.size(each) for each in (*columns, size)), default=1)
    return Observed(np.ones(rows), covariates=table, size=size)


class Designed(Scheme):
    """A sweep's scheme, with rows of conditions that the specimens take in turn."""

    inner: Scheme
    design: str  # as JSON
    terms: tuple[tuple[str, tuple[float, ...]], ...]
    parts: tuple[str, ...]

    @classmethod
    def of(cls, role: str, inner: Scheme, design: Mapping[str, Any], families: Sequence[Distribution]) -> Self:
        """`families` are the one that is fitted and the one that draws the data, with their levels."""
        rows, terms = one_round(design), dict[str, np.ndarray]()
        for family in (each for each in families if isinstance(each, Regression)):
            terms |= terms_for(role, family, rows)
        check_identified(role, families[0], rows)
        if "covariates" in design and not any(isinstance(each, Regression) for each in families):
            raise InputError(f"{role} has covariates, and its family is no regression. Give it one, or leave them out.")
        wholes = [composite_in(each) for each in families] if "mode" in design else []
        parts = {None if whole is None else tuple(whole.parts) for whole in wholes}
        if None in parts or len(parts) > 1:
            raise InputError(f"To label modes, {role} must be drawn and fitted with the same named parts.")
        columns = tuple((key, tuple(values.tolist())) for key, values in terms.items())
        made = cls(inner, json.dumps(design), columns, next(filter(None, parts), ()))
        stops_all_at_once = type(inner) is Complete or getattr(inner, "by_unit", False)
        if not has_plain_units(inner.drawn_as) or (made._varies and not stops_all_at_once):
            raise InputError(f"{inner.spec} cannot be used with these. Use no censoring, or that of Type I or II.")
        return made

    @property
    def given(self) -> dict[str, Any]:
        return json.loads(self.design)

    @property
    def suits_discrete(self) -> bool:  # type: ignore[override]
        return self.inner.suits_discrete

    @property
    def description(self) -> str:
        return self.inner.description

    @property
    def _varies(self) -> bool:
        return not self.given.keys() <= {"mode"}

    @property
    def drawn_as(self) -> Scheme:
        scheme = _UnitByUnit() if self._varies and isinstance(self.inner, LifeTest) else self.inner.drawn_as
        scheme = ByMode(scheme, self.given["mode"] == 1) if self.parts else scheme
        return Conditioned(scheme) if self._varies else scheme

    def check_design(self, size: int, distribution: Distribution) -> None:
        if size % (rows := len(one_round(self.given))):
            raise InputError(f"The design has {rows} rows, so the sample size must be a multiple of that, not {size}.")
        self.inner.check_design(size, distribution)

    def blank(self, size: int, width: int) -> Sample:
        columns = {key: np.resize(x, width) for key, x in self.terms}
        if "size" in self.given:
            columns["size"] = np.resize(self.given["size"], width)
        is_known = np.arange(width) * _GOLDEN % 1 < self.given.get("mode", 0)
        columns |= {mode_key(name): ~is_known | (not place) for place, name in enumerate(self.parts)}
        blank = self.inner.blank(size, width)
        return replace(blank.with_values(blank.x, **columns), scheme=self.drawn_as)

    def observations(self, sample: Sample) -> Observations:
        rows, table = sample.width, self.given.get("covariates")
        marks = zip(*(sample.columns[mode_key(name)] for name in self.parts))
        modes = [None if all(own) else self.parts[int(np.argmax(own))] for own in marks]
        return Observed(
            Censored(*self.drawn_as.limits(sample)),
            covariates=table and {name: np.resize(np.array(column, object), rows) for name, column in table.items()},
            size=sample.columns.get("size"),
            mode=modes or None,
        )
