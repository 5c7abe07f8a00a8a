"""What the report computes beyond the answer: intervals for parameters and percentiles, and the doubt in the family."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np

from jss.distributions import DISCRETE
from jss.distributions.composite import composite_in
from jss.distributions.domains import InverseSquare, Positive
from jss.distributions.regression import Regression
from jss.errors import JssError, JssWarning
from jss.model.observations import Observed, counts_of, limits_of
from jss.model.schemes.summarised import Summary
from jss.quantities import LimitState, Parameter, Quantity, System
from jss.quantities.base import Linked, Roles
from jss.quantities.integrals import Rule
from jss.quantities.links import Link
from jss.report import wording
from jss.report.findings import Findings, Table
from jss.report.wording import number
from jss.roles import title_of
from jss.selection.ranking import PLAUSIBLE, as_families, rank_lone
from jss.selection.sensitivity import under_each_fit

if TYPE_CHECKING:
    from jss.analysis.estimate import Estimate
    from jss.analysis.fit import Fit
    from jss.io.tables.results import Origin

_RESAMPLES, _MOST_TO_RESAMPLE, _MOST_LISTED = 499, 20_000, 2_000


class _Feature(Quantity):
    """A parameter or a role's quantile, chosen by an index over the parameters and then the roles.

    The index is traced, so all of them share one compiled program.
    """

    name = "feature"
    suits_discrete = True  # for its parameters
    link = Link.REAL
    needed_roles = ()
    _static = ("slots", "roles")

    def __init__(self, fit: Fit, place: int, p: float = 0.5) -> None:
        self.keep_arguments(
            place=np.float64(place), p=np.float64(p), slots=fit.model.structure.slots, roles=fit.model.roles
        )

    @property
    def spec(self) -> str:
        return self.name

    def describe(self) -> str:
        return "a parameter or a percentile"

    def roles_used(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return available

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        place, p, slots, names = self.arguments.values()
        values = [roles[slot.roles[0]].params[slot.parameter] for slot in slots]
        values = [jnp.log(x) if type(slot.domain) is Positive else x for slot, x in zip(slots, values)]
        values += [roles[role].quantile_at_logs(jnp.log(p), jnp.log1p(-p)) for role in names]
        return Linked(jnp.where(np.arange(len(values)) == place, jnp.stack(values), 0.0).sum(), jnp.zeros(()))


def _interval(fit: Fit, feature: _Feature, level: float, at: Mapping[str, Any] | None) -> Estimate | None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", JssWarning)
        try:
            return fit.estimate(feature, level=level, at=at or None)
        except JssError:
            return None


def percentile_limits(
    fit: Fit, role: str, p: float, level: float, at: Mapping[str, Any] | None = None
) -> tuple[float, float]:
    """A quantile's confidence limits, at a condition if the fit has any. They are NaN where there is none."""
    found = _interval(fit, _Feature(fit, len(fit.model.parameters) + fit.model.roles.index(role), p), level, at)
    return (np.nan, np.nan) if found is None else (found.lower, found.upper)


def parameter_intervals(fit: Fit, level: float, at: Mapping[str, Any] | None = None) -> dict[str, str]:
    """Each parameter's two-sided interval and its method, as text."""
    texts = {}
    for place, slot in enumerate(fit.model.structure.slots):
        endless = isinstance(slot.domain, InverseSquare) and np.isinf(fit.params[slot.name])
        if endless or (found := _interval(fit, _Feature(fit, place), level, at)) is None:
            texts[slot.name] = "not found"
            continue
        link = Link.POSITIVE if type(slot.domain) is Positive else Link.REAL
        low, high = link.undo(np.array([found.lower, found.upper]))
        texts[slot.name] = f"{number(low, 4)} to {number(high, 4)} ({found.method})"
    return texts


def assumption_tests(findings: Findings) -> list[dict[str, Any]]:
    """The findings' tests of their assumptions, by the bootstrap unless the data are many."""
    if not findings.assumptions or findings.fit is None or max(map(len, findings.fit.data.values())) > _MOST_LISTED:
        return findings.assumptions
    return findings.fit.test_assumptions(resamples=_RESAMPLES).to_dict("records")


def family_tables(findings: Findings) -> Iterator[Table]:
    """The tests of fit, and the answer under other families. One that cannot be made says why."""
    if (fit := findings.fit) is None:
        return
    makers: dict[str, Callable[[Fit, Quantity], Table]] = {"Tests of fit": _tests, "Other families": _sensitivity}
    for title, make in makers.items():
        try:
            yield make(fit, findings.estimates[0].quantity)._replace(title=title)
        except JssError as error:
            yield Table(title, [], [], f"Not computed. {error}")


def _tests(fit: Fit, quantity: Quantity) -> Table:
    if max(map(len, fit.data.values())) > _MOST_TO_RESAMPLE:
        return Table("", [], [], f"Not computed for over {_MOST_TO_RESAMPLE:,} values. Use jss compare --resamples.")
    table = fit.goodness_of_fit(resamples=_RESAMPLES)
    rows = [
        [row.role, row.test, number(row.statistic, 3), f"{row.p_value:.3f}", row.method] for row in table.itertuples()
    ]
    remarks = [
        "A p-value under 0.05 says that the family does not describe the data. A larger one does not prove its tail. "
        f"The bootstrap refits {_RESAMPLES} resamples.",
        *dict.fromkeys(f"For {row.role}: {row.note}" for row in table.itertuples() if row.note),
    ]
    return Table("", ["role", "test", "statistic", "p-value", "by"], rows, " ".join(remarks))


def _sensitivity(fit: Fit, quantity: Quantity) -> Table:
    if isinstance(quantity, Parameter):
        return Table("", [], [], "A parameter belongs to one family, so no other was tried.")
    if terms := fit.model.structure.terms:
        return Table("", [], [], f"No other families were tried, as each would need a fit with the {min(terms)}.")
    if any(isinstance(each, Regression) or composite_in(each) for each in fit.model.families.values()):
        return Table(
            "", [], [], "No other was tried, as its parameters would differ. Name another, and compare the AICc."
        )
    used, families = quantity.roles_used(fit.model.roles), fit.model.families
    fitted = {role: fit.data[role] for role in used if families[role].free_parameters}
    kinds = {role: as_families(DISCRETE if families[role].is_discrete else None) for role in fitted}
    ranked = {role: rank_lone(role, values, kinds[role]) for role, values in fitted.items()}
    others = {role: [pair for pair in own if pair[1] <= PLAUSIBLE] for role, own in ranked.items()}
    fits = {role: [fit.fitted, *(c.fitted for c, _ in own if c.fitted is not None)] for role, own in others.items()}
    known = {role: families[role] for role in used if role not in fits}
    of_failure, is_whole = quantity.is_probability, not isinstance(quantity, LimitState | System)
    show = wording.scientific if of_failure else number

    def under(varied: Collection[str]) -> np.ndarray:
        linked = under_each_fit(quantity, {r: own if r in varied else own[:1] for r, own in fits.items()}, known).value
        return quantity.link.undo(-linked if of_failure else linked)

    # Many variables have too many combinations of families to try them all.
    tables = dict.fromkeys(fits, under(fits)) if is_whole else {role: under([role]) for role in fits}
    rows = [
        [
            role,
            candidate.family.spec + " (used)" * (candidate.family == families[role]),
            f"{behind:.2f}",
            show(tables[role][tuple(place * (each == role) for each in (*fits, *known))]),
        ]
        for role, own in others.items()
        for place, (candidate, behind) in enumerate(own, 1)
    ]
    name = wording.complement_name(quantity) if of_failure else "estimate"
    remark = f"Each row changes one role's family to one within {PLAUSIBLE:g} of the best AICc, fitted on its own."
    if is_whole and fits and np.isfinite(values := next(iter(tables.values()))).any():
        least, most = show(np.nanmin(values)), show(np.nanmax(values))
        remark += f" Over all their combinations, the {name} runs from {least} to {most}."
    return Table("", ["role", "family", "AICc behind", name], rows, f"{remark} These are estimates, and not bounds.")


def data_tables(samples: Mapping[str, Any], origins: Mapping[str, Origin]) -> Iterator[Table]:
    """Every observation as it was read."""
    for role, sample in samples.items():
        if isinstance(sample, Summary):
            yield _summary_table(role, sample)
            continue
        (low, high), counts, origin = limits_of(sample), counts_of(sample), origins.get(role)
        shown = slice(_MOST_LISTED)
        columns: dict[str, Any] = {"number": range(1, low.size + 1)}
        if origin is not None:
            columns = {"file column" if origin.turned else "file row": origin.rows[shown]}
        columns[f"value ({origin.unit})" if origin and origin.unit else "value"] = map(
            _observation, low[shown], high[shown]
        )
        if (counts != 1).any():
            columns["count"] = [f"{count:,.0f}" for count in counts[shown]]
        for name, column in (getattr(sample, "covariates", None) or {}).items():
            columns[name + " " * (name in columns)] = map(wording.setting_text, column[shown].tolist())
        for name in ("size", "mode", "batch", "truncated_below", "truncated_above"):
            if isinstance(sample, Observed) and (column := getattr(sample, name)) is not None:
                columns[name.replace("_", " ")] = column[shown]
        remark = f"The first {_MOST_LISTED:,} of {low.size:,} rows." * (low.size > _MOST_LISTED)
        yield Table(title_of(role), list(columns), [[*map(str, row)] for row in zip(*columns.values())], remark)


def _summary_table(role: str, sample: Summary) -> Table:
    columns = {name: [f"{x:.12g}" for x in getattr(sample, name)] for name in ("n", "mean", "sd")}
    if sample.batch is not None:
        columns["batch"] = [str(label) for label in sample.batch.reshape(sample.n.size, -1)[:, 0]]
    return Table(title_of(role), list(columns), [list(row) for row in zip(*columns.values())])


def _observation(low: float, high: float) -> str:
    if low == high:
        return f"{low:.12g}"
    return f"> {low:.12g}" if high == np.inf else f"≤ {high:.12g}" if low == -np.inf else f"{low:.12g} to {high:.12g}"
