"""Rank families for each role, and show how much the answer depends on the choice."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.analysis.conditions import one_point, roles_asked
from jss.analysis.estimate import WORRYING_ERROR
from jss.analysis.frozen import FrozenDict
from jss.distributions.base import Distribution
from jss.distributions.regression import Regression
from jss.errors import JssError, unknown
from jss.methods.core.options import Options
from jss.model.covariates import with_levels
from jss.numerics.random import seed_key_data
from jss.quantities import Quantity, as_quantity
from jss.quantities.base import inaccuracy_note
from jss.selection.goodness import BOOTSTRAP, RANDOMISED, Verdict, verdicts_of
from jss.selection.one_sample import ROLE, samples_and_known, single_samples
from jss.selection.ranking import PLAUSIBLE, FamilyFit, as_families, rank_lone
from jss.selection.residuals import ANDERSON
from jss.selection.sensitivity import under_each_fit
from jss.selection.signs import warn_of_signs

if TYPE_CHECKING:
    import pandas as pd

_RESAMPLES, _MOST_TO_RESAMPLE = 199, 20_000
_WORRYING_SPREAD, _POOR_P = 3.0, 0.01
_BATCHES = "AICc pools the batches of {}, so it overstates the differences between families."


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """A ranking of families, and how much the answer depends on the choice, as `compare` returns them.

    Attributes
    ----------
    quantity
        The `Quantity` in `sensitivity`.
    ranking
        A DataFrame with a row for each role and family, best first: `role`, `family`, `parameters`, `loglik`, `aicc`,
        `delta_aicc`, `anderson_darling`, `p_value`, `p_method`, `status` and `note`.
    sensitivity
        A DataFrame with a row for each combination of plausible families, best first: each role's family, `delta_aicc`,
        `estimate` and, for a probability, `complement`.
    best
        Each role's first family with its parameters left out, or its known distribution, so that
        `Model(**comparison.best)` is the model to fit.
    notes
        What a reader of the tables should know.

    Examples
    --------
    >>> import jss
    >>> x = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7]
    >>> found = jss.compare(strength=x, stress=jss.Constant(35), families=["normal", "weibull"], resamples=0)
    >>> found.sensitivity[["strength", "delta_aicc", "complement"]].round(3)
      strength  delta_aicc  complement
    0  weibull       0.000       0.022
    1   normal       0.241       0.005
    """

    quantity: Quantity
    ranking: "pd.DataFrame"
    sensitivity: "pd.DataFrame"
    best: Mapping[str, Distribution]
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        ranking = self.ranking[["role", "family", "loglik", "aicc", "delta_aicc", "p_value", "status"]]
        tables = [
            table.to_string(index=False, na_rep="", float_format="{:.5g}".format)
            for table in (ranking, self.sensitivity.head(10))
        ]
        shown = f"the best {min(len(self.sensitivity), 10)} of {len(self.sensitivity)} plausible combinations"
        lines = [tables[0], "", f"{self.quantity.describe()} under {shown}:", tables[1]]
        lines = lines[:1] if self.sensitivity.empty else lines
        return "\n".join([*lines, *(f"  Note: {note}" for note in self.notes)])


def compare(
    *,
    strength: Any,
    stress: Any = None,
    upper: Any = None,
    families: Iterable[Distribution | str] | None = None,
    quantity: Any = None,
    resamples: int | None = None,
    seed: int = 0,
    at: Any = None,
) -> Comparison:
    """Fit each family to each sample, rank them by AICc, and evaluate a quantity under the plausible ones.

    A family is plausible if it is within 6 of the best. One that cannot be fitted is listed with the reason.

    Parameters
    ----------
    strength, stress, upper
        Each role's sample, or a fully known distribution. With strength alone and no quantity, there is only a ranking.
    families
        The candidates, as distributions or the names of built-in ones. The default is weibull, lognormal, normal,
        gamma, loglogistic, gumbel_min, gumbel_max and exponential.
    quantity
        A `Quantity`, or a function of the distributions. The default is `Reliability()`.
    resamples
        Refitted resamples for the p-value of the Anderson-Darling test; 0 skips it. The default is 199, or 0 for a
        sample of over 20,000 values.
    seed
        For those resamples.
    at
        If the candidates are regressions, the condition that the quantity is for.

    Returns
    -------
    Comparison

    Raises
    ------
    InputError
        If the data or an option is not valid, the data are a batch, or a sample lies outside every family's support.
    EstimationError
        If no family has an estimate for a sample.

    Examples
    --------
    >>> import jss
    >>> lives = jss.datasets.load("ball_bearings")["million_revolutions"]
    >>> found = jss.compare(strength=lives, families=["normal", "weibull", "exponential"], resamples=0)
    >>> found.ranking[["family", "delta_aicc"]].round(1)
            family  delta_aicc
    0      weibull         0.0
    1       normal         3.6
    2  exponential        13.1
    """
    data, known = samples_and_known({"strength": strength, "stress": stress, "upper": upper})
    data, ranking_only = single_samples(data), quantity is None and stress is None and upper is None
    quantity, candidates = as_quantity(quantity), as_families(families)
    if not ranking_only:
        quantity.check_roles([*data, *known])
    seed_key_data(seed)
    warn_of_signs(data, known)
    if resamples not in (None, 0):
        Options(resamples=resamples)  # type: ignore[arg-type]
    condition, asked = one_point(at, "A comparison"), () if ranking_only else roles_asked(quantity, [*data, *known])
    columns = {name for each in (*candidates, *known.values()) for name in getattr(each, "columns", ())}
    for name in condition.keys() - columns:
        raise unknown("column in at:", name, sorted(columns))

    def ready(role: str, family: Distribution) -> Distribution:
        """A regression with its levels, at the condition. For a role with no covariates it is listed as refused."""
        if not isinstance(family, Regression) or (role in data and getattr(data[role], "covariates", None) is None):
            return family
        family = with_levels(role, family, data.get(role))
        return family.placed(condition) if role in asked else family  # type: ignore[attr-defined]

    known = {role: ready(role, family) for role, family in known.items()}
    ranked = {role: rank_lone(role, x, [ready(role, each) for each in candidates]) for role, x in data.items()}
    counts = {
        role: _RESAMPLES * (len(x) <= _MOST_TO_RESAMPLE) if resamples is None else resamples for role, x in data.items()
    }
    ranking = _ranking(ranked, counts, seed)
    used = () if ranking_only else quantity.roles_used((*data, *known))
    own = {role: ranked[role] for role in used if role in ranked}
    sensitivity, cautions = _sensitivity(quantity, own, {role: known[role] for role in used if role in known})
    notes = [
        *_ranking_notes(ranking, counts if resamples is None else {}),
        *_spread_notes(quantity, sensitivity),
        *cautions,
        *(_BATCHES.format(role) for role, own in ranked.items() if _has_batches(own[0][0])),
    ]
    best = FrozenDict({role: own[0][0].family for role, own in ranked.items()} | known)
    return Comparison(quantity, ranking, sensitivity, best, tuple(notes))


def _has_batches(candidate: FamilyFit) -> bool:
    return candidate.fitted is not None and candidate.fitted.data[ROLE].scheme.has_batches


def _tested(candidate: FamilyFit, resamples: int, seed: int) -> Verdict:
    untested = Verdict(ANDERSON, math.nan, math.nan, "", 0, 0, str(candidate.error or ""))
    if candidate.fitted is None or not resamples:
        return untested
    try:
        verdicts = verdicts_of(candidate.fitted, BOOTSTRAP, resamples, seed)[ROLE]
    except JssError as error:
        return untested._replace(note=str(error))
    return next(verdict for verdict in verdicts if verdict.test == ANDERSON)


def _row(role: str, candidate: FamilyFit, behind: float, verdict: Verdict) -> dict[str, Any]:
    fitted, notes = candidate.fitted, [verdict.note]
    params = fitted.structure.bind(fitted.maximum.stored[0])[ROLE].params if fitted else {}
    if verdict.failed:
        notes.append(f"{verdict.failed} of {verdict.resamples} resamples had no estimate.")
    if math.isinf(candidate.aicc[0]):
        notes.append("There are too few values for AICc.")
    return {
        "role": role,
        "family": candidate.family.spec,
        "parameters": {name: float(x) for name, x in params.items()},
        "loglik": candidate.loglik[0],
        "aicc": candidate.aicc[0],
        "delta_aicc": behind if fitted else math.nan,
        "anderson_darling": verdict.statistic,
        "p_value": verdict.p_value,
        "p_method": verdict.method,
        "status": candidate.status,
        "note": " ".join(filter(None, notes)),
    }


def _ranking(
    ranked: Mapping[str, Sequence[tuple[FamilyFit, float]]], resamples: Mapping[str, int], seed: int
) -> "pd.DataFrame":
    import pandas as pd

    def rows(role: str) -> list[dict[str, Any]]:
        return [_row(role, each, behind, _tested(each, resamples[role], seed)) for each, behind in ranked[role]]

    return pd.DataFrame([row for role in ranked for row in rows(role)])


def _sensitivity(
    quantity: Quantity, ranked: Mapping[str, Sequence[tuple[FamilyFit, float]]], known: Mapping[str, Distribution]
) -> tuple["pd.DataFrame", list[str]]:
    import pandas as pd

    if not ranked:
        return pd.DataFrame({"delta_aicc": [], "estimate": []}), []
    plausible = {role: [pair for pair in own if pair[1] <= PLAUSIBLE] for role, own in ranked.items()}
    fits = {role: [c.fitted for c, _ in own if c.fitted is not None] for role, own in plausible.items()}
    linked = under_each_fit(quantity, fits, known)
    places, value = dict(zip(plausible, np.indices(linked.value.shape))), np.ravel(linked.value)
    picked = {role: [own[place] for place in places[role].ravel()] for role, own in plausible.items()}
    table = pd.DataFrame({role: [candidate.family.spec for candidate, _ in own] for role, own in picked.items()})
    table["delta_aicc"] = np.sum([[behind for _, behind in own] for own in picked.values()], 0)
    table["estimate"] = quantity.link.undo(value)
    if quantity.is_probability:
        table["complement"] = quantity.link.undo(-value)
    cautions = []
    if undefined := int(np.isnan(value).sum()):
        cautions.append(f"{quantity.describe()} is undefined under {undefined} of the {value.size} combinations.")
    if (error := np.max(np.ravel(linked.error), where=~np.isnan(value), initial=0.0)) > (
        quantity.error_allowed or WORRYING_ERROR
    ):
        cautions.append(inaccuracy_note(quantity, error))
    return table.sort_values("delta_aicc", kind="stable", ignore_index=True), cautions


def _ranking_notes(ranking: "pd.DataFrame", default_counts: Mapping[str, int]) -> Iterator[str]:
    for role, rows in ranking.groupby("role", sort=False):
        best = rows.iloc[0]
        if best.p_value <= _POOR_P:
            yield f"Even the best family for {role}, {best.family}, fits poorly (p = {best.p_value:.2g})."
        if missing := list(rows.family[rows.loglik.isna()]):
            yield f"There is no fit of {', '.join(missing)} to {role}; the ranking's note says why."
        if best.p_method == RANDOMISED:
            yield f"{role} is left- or interval-censored, so its p-values take the parameters as known and run high."
        if default_counts.get(role) == 0:
            yield f"{role} has over {_MOST_TO_RESAMPLE:,} values, so its fit was not tested. Give resamples to test it."


def _spread_notes(quantity: Quantity, table: "pd.DataFrame") -> Iterator[str]:
    if table.estimate.count() < 2:
        return
    failure = quantity.is_probability and table.estimate.median() > 0.5
    name, values = ("the failure probability", table.complement) if failure else (quantity.describe(), table.estimate)
    low, high = values.min(), values.max()
    text = f"Across the {len(table)} plausible combinations of families, {name} runs from {low:.3g} to {high:.3g}."
    wide = low >= 0 and high > _WORRYING_SPREAD * low
    yield text + " The data do not settle the tail, and no one family's interval covers that doubt." * bool(wide)
