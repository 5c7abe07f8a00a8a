"""`basis`: A- and B-basis values by the single-point methods of CMH-17."""

import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from jss.bibliography.citations import references_for
from jss.distributions import Distribution
from jss.errors import InputError, JssWarning, unknown
from jss.model.observations import Observed, counts_of, limits_of, refuse_first, window_of
from jss.model.schemes.summarised import Summary
from jss.planning import modified_cv as modified
from jss.planning import screening, tolerance
from jss.planning.screening import Check
from jss.selection.one_sample import single_samples

METHODS = ("normal", "lognormal", "weibull", "anova", "nonparametric")
_OTHER_NAMES = {"distribution_free": "nonparametric", "non_parametric": "nonparametric", "log_normal": "lognormal"}
# For each basis value, the proportion of the population that may lie below it, and the confidence.
Wanted = dict[str, tuple[float, float]]
_BASES: Wanted = {"A-basis": (0.01, tolerance.CONFIDENCE), "B-basis": (0.1, tolerance.CONFIDENCE)}
_LIMIT = "tolerance limit"
NO_BATCHES = "The labels give no batches to compare, so the values say nothing of how batches differ."
_MOST_VALUES = 10**6
_OTHERWISE = 'For a bound on the same percentile, use jss fit --quantity "quantile(0.1)" --bound lower (0.01 for A).'


@dataclass(frozen=True, repr=False, eq=False)
class Basis:
    """What `basis` returns. With 95% confidence, 99% of the population exceeds `A` and 90% exceeds `B`.

    With confidence `level`, the share `content` exceeds `limit`. Those three are None unless they were asked for.
    `checks` has a row for each test that was made. The `outliers` were kept in the sample.
    """

    A: float
    B: float
    method: str
    n: int
    batches: int | None
    checks: pd.DataFrame
    outliers: tuple[float, ...]
    warnings: tuple[JssWarning, ...]
    notes: tuple[str, ...]
    limit: float | None = None
    content: float | None = None
    level: float | None = None

    @property
    def references(self) -> dict[str, tuple[str, ...]]:
        """The published sources of the method, as `Estimate.references` gives them."""
        return references_for(("basis value", word) for word in self.method.split())

    def __repr__(self) -> str:
        lines = [f"A-basis {self.A:.5g}, B-basis {self.B:.5g} ({self.method}, {self.n} values)"]
        if self.limit is not None:
            lines.append(f"  a share of {self.content:g} exceeds {self.limit:.5g}, with confidence {self.level:g}")
        lines += [f"  Warning: {each.message}" for each in self.warnings]
        return "\n".join([*lines, *(f"  Note: {note}" for note in self.notes)])


def basis(
    values: Any,
    family: Any = None,
    batch: Any = None,
    *,
    content: float | None = None,
    level: float | None = None,
    modified_cv: bool = False,
) -> Basis:
    """The A- and B-basis values of one complete sample by CMH-17, and any other lower tolerance limit.

    With 95% confidence, 99% of the population exceeds the A-basis and 90% the B-basis. No value is ever dropped.

    Parameters
    ----------
    values
        The strengths, or a `Summary` of them for the normal and ANOVA methods.
    family
        "normal", "lognormal", "weibull", "anova" or "nonparametric". By default it is the normal if that fits, then the
        better of the other two, and else nonparametric.
    batch
        A label for each value. Batches that differ get the ANOVA method, and those that do not are pooled.
    content, level
        For `limit`: the share of the population that exceeds it (0.9 if only `level` is given), and the confidence of
        that (0.95 if only `content` is). They do not change `A` and `B`.
    modified_cv
        Whether to raise a coefficient of variation below 8% by the handbook's rule, for scatter that the test programme
        did not see. The method is then the normal one.

    Returns
    -------
    Basis
        `A`, `B` and their `method`; `limit`, `content` and `level`, or None; the counts `n` and `batches`; `checks`, a
        DataFrame with a row for each test; and `outliers`, `warnings` and `notes`.

    Raises
    ------
    InputError
        If the sample is censored or truncated, has fewer than 3 values or no scatter, or has batches that differ under
        "weibull", "nonparametric" or the modified CV.

    Examples
    --------
    The characteristic value: the 5th percentile, with 75% confidence.

    >>> import jss
    >>> strengths = [42.8, 46.5, 32.0, 38.5, 33.5, 41.2, 47.6, 50.1, 31.1, 37.1]
    >>> round(jss.basis(strengths, "normal", content=0.95, level=0.75).limit, 3)
    25.886
    """
    method, wanted = method_named(family), limits_wanted(content, level)
    if modified_cv and (method := method or "normal") != "normal":
        raise InputError(f"The modified CV is for the normal method, and not for {method}. Leave one of them out.")
    # A `Summary` holds artificial values with the right means and sums of squares, so only methods that use nothing
    # else are valid.
    if (summarised := isinstance(values, Summary)) and (method := method or "normal") not in ("normal", "anova"):
        raise InputError(f"n, mean and sd are enough for a normal basis value, and not for a {method} one. Use normal.")
    found = Screening(values, batch, positive=method in ("lognormal", "weibull"), modified_cv=modified_cv)
    x, groups, checks, cautions, notes = found.x, found.groups, found.checks, found.cautions, found.notes

    if found.alike is not None:
        if not found.alike and method != "anova":
            if modified_cv:
                raise InputError(
                    "The batches differ even with the modified CV, so it does not apply. Leave it out, to get the "
                    "ANOVA method."
                )
            if method in ("weibull", "nonparametric"):
                raise InputError(
                    f"The batches differ, so a {method} basis of the pooled values would be too high. Use the family "
                    "anova or lognormal, which allow for batches."
                )
            method = "lognormal anova" if method == "lognormal" else "anova"
            test = "F" if summarised else "k-sample Anderson-Darling"
            text = f"The batches differ ({test} test), so the values are by the ANOVA method."
            cautions.append(JssWarning(text, "batches"))
        elif method != "anova":
            notes.append("The batches do not differ significantly, so they were pooled.")
    elif method == "anova":
        raise InputError(
            "The ANOVA method needs batch labels, with at least two batches and two values in one of them."
        )
    elif groups:
        notes.append(NO_BATCHES)

    if method is not None and method.endswith("anova"):
        scatter_check = screening.bartlett_check if summarised else screening.variance_check
        checks.append(even := scatter_check(groups if method == "anova" else [*map(np.log, groups)]))
        if not even.passed:
            cautions.append(
                JssWarning("The batches differ in scatter, which the ANOVA method does not allow for.", "batches")
            )
        if len(groups) < 5:
            notes.append(f"With only {len(groups)} batches, ANOVA values are very low. More batches would raise them.")
    elif method is None:
        method, tried = _best_fitting(x)
        checks += tried
        notes.append(f"No family was named, and the tests of fit led to the {method} method.")
    elif method != "nonparametric" and x.size > 3 and not summarised:
        checks.append(fits := screening.fit_check(found.tested, method))
        if not fits.passed:
            named = "the family and the modified CV" if modified_cv else "the family"
            text = f"{method} fits poorly (p = {fits.p_value:.2g}). Leave {named} out to have one chosen."
            cautions.append(JssWarning(text, "poor_fit"))

    limits = {name: _limit(method, x, groups, *each) for name, each in wanted.items()}
    notes += [f"The {name} is {source}." for name, (_, source) in limits.items() if source]
    return found.result({name: limit for name, (limit, _) in limits.items()}, method, wanted)


class Screening:
    """One sample after the checks that precede every method, with the lists to which a method adds its own.

    `x` has the values that limits are computed from, and `groups` those of each batch that are tested. With the
    modified CV both are spread out to it. `alike` says whether the batches are, and is None if there are not two.
    """

    def __init__(self, values: Any, batch: Any = None, *, positive: bool = False, modified_cv: bool = False) -> None:
        self.summarised, self.modified_cv = isinstance(values, Summary), modified_cv
        self.measured, batches = _sample(values, batch, positive)
        self.x, self.groups = self.measured, list(batches.values())
        self.checks: list[Check] = []
        self.cautions: list[JssWarning] = []
        self.notes = ["Only n, mean and sd are known, so the values are taken as normal, with no outliers."]
        self.notes *= self.summarised
        self.outliers = [] if self.summarised else self._outliers(batches)
        if modified_cv:
            self.x, self.groups = modified.spread_out(self.measured), modified.spread_out_batches(self.groups)
            self.notes.append(modified.note(self.measured))
        self.alike = None
        if 1 < len(self.groups) < self.x.size:
            self.checks.append((screening.means_check if self.summarised else screening.batch_check)(self.groups))
            self.alike = self.checks[-1].passed

    @property
    def tested(self) -> np.ndarray:
        """The values for a test of fit."""
        return np.concatenate(self.groups) if self.modified_cv and self.groups else self.x

    def _outliers(self, batches: dict[Any, np.ndarray]) -> list[float]:
        outliers: list[float] = []
        parts = {"": self.x, **{f" in batch {label}": part for label, part in batches.items() if len(batches) > 1}}
        for name, part in parts.items():
            check, found = screening.outlier_check(part, f"no outlier{name}")
            self.checks.append(check)
            outliers += [value for value in dict.fromkeys(found) if value not in outliers]
        if outliers:
            listed = ", ".join(f"{value:g}" for value in outliers[:10]) + ", ..." * (len(outliers) > 10)
            text = (
                f"The maximum normed residual marks as outliers: {listed}. They were kept; remove one only for a cause."
            )
            self.cautions.append(JssWarning(text, "outliers"))
        return outliers

    def result(self, limits: dict[str, float], method: str, wanted: Wanted) -> Basis:
        n = self.x.size
        few = f"{n} values are few for {'a basis value' if n < 18 else 'an A-basis'}. Check your specification."
        return Basis(
            limits["A-basis"],
            limits["B-basis"],
            method + ", modified CV" * self.modified_cv,
            n,
            len(self.groups) or None,
            pd.DataFrame(self.checks, columns=Check._fields),
            tuple(self.outliers),
            (*self.cautions, *_cautions(self.measured, limits)),
            (*self.notes, *[few] * (n < 55)),
            *((limits[_LIMIT], float(f"{1 - wanted[_LIMIT][0]:.15g}"), wanted[_LIMIT][1]) if _LIMIT in wanted else ()),
        )


def limits_wanted(content: Any, level: Any) -> Wanted:
    """A, B and any other limit. Whichever of its two numbers is left out is that of the B-basis."""
    for name, given, meaning in (("content", content, "the share above the limit"), ("level", level, "the confidence")):
        if given is None or (isinstance(given, numbers.Real) and 0.5 <= float(given) < 1):
            continue
        share = float(given) / (100 if float(given) > 1 else 1) if isinstance(given, numbers.Real) else math.nan
        hint = f" Did you mean {max(share, 1 - share):.12g}?" * (0 < share < 1)
        raise InputError(f"{name} is {meaning}, from 0.5 to below 1, and not {given!r}.{hint}")
    if content is None and level is None:
        return _BASES
    # Rounded, so that a content of 0.9 is the B-basis to the last digit.
    share = 0.1 if content is None else float(f"{1 - content:.14g}")
    return _BASES | {_LIMIT: (share, float(level or tolerance.CONFIDENCE))}


def method_named(family: Any) -> str | None:
    if family is None:
        return None
    word = family.spec if isinstance(family, Distribution) else str(family).strip().lower().replace("-", "_")
    if (word := _OTHER_NAMES.get(word, word)) not in METHODS:
        raise InputError(f"{unknown('family for a basis value:', word, METHODS)} {_OTHERWISE}")
    return word


def _sample(values: Any, batch: Any, positive: bool) -> tuple[np.ndarray, dict[Any, np.ndarray]]:
    """A value for each specimen, and those of each batch."""
    sample = single_samples({"strength": values})["strength"]
    (x, upper), counts = limits_of(sample), counts_of(sample)
    has_scheme = getattr(sample, "scheme", None) is not None and not isinstance(sample, Summary)
    if (x != upper).any() or np.isfinite(window_of(sample)).any() or has_scheme:
        raise InputError(
            f"The handbook's methods need a complete sample, with no censoring or truncation. {_OTHERWISE}"
        )
    if isinstance(sample, Observed) and (sample.covariates is not None or sample.size is not None):
        raise InputError(
            "The handbook's methods would pool specimens of different conditions or sizes. Take one at a time, or fit "
            "them together and bound Quantile(0.1), at the condition that you need."
        )
    if not 3 <= counts.sum() <= _MOST_VALUES:
        raise InputError(f"A basis value needs from 3 to {_MOST_VALUES:,} values, and there are {counts.sum():,.0f}.")
    if positive:
        refuse_first(
            (x <= 0) & (counts > 0), "strength", lambda at: f"{x[at]:g} is not positive. Use the normal family."
        )
    rows = np.repeat(np.arange(x.size), counts.astype(int))
    if np.ptp(x[rows]) == 0:
        raise InputError(f"All the values are equal ({x[rows[0]]:g}), so they show no scatter. Record more digits.")
    if (batch := getattr(sample, "batch", None) if batch is None else batch) is None:
        return x[rows], {}
    labels = np.asarray(batch, object)
    if isinstance(sample, Summary) and labels.shape == sample.n.shape:
        labels = labels.repeat(x.size // labels.size)
    if labels.shape != x.shape:
        raise InputError(f"batch must have one label for each of the {x.size} values, not the shape {labels.shape}.")
    refuse_first(pd.isna(labels), "strength", lambda _: "its batch is missing. Fill it in.")
    codes, names = pd.factorize(labels[rows])
    return x[rows], {name: x[rows][codes == code] for code, name in enumerate(names)}


def _best_fitting(x: np.ndarray) -> tuple[str, list[Check]]:
    if x.size < 4:
        raise InputError("Three values are too few to choose a family. Name one.")
    checks = {"normal": screening.fit_check(x, "normal")}
    if not checks["normal"].passed and x.min() > 0:
        checks |= {family: screening.fit_check(x, family) for family in ("weibull", "lognormal")}
    best = max(checks, key=lambda family: checks[family].p_value)
    return best if checks[best].passed else "nonparametric", list(checks.values())


def _limit(method: str, x: np.ndarray, batches: list[np.ndarray], share: float, level: float) -> tuple[float, str]:
    """The limit, and where it comes from if the method's name does not say."""
    match method:
        case "normal":
            return tolerance.normal_limit(x, share, level), ""
        case "lognormal":
            return math.exp(tolerance.normal_limit(np.log(x), share, level)), ""
        case "weibull":
            return tolerance.weibull_limit(x, share, level), ""
        case "anova":
            return tolerance.anova_limit(batches, share, level), ""
        case "lognormal anova":
            return math.exp(tolerance.anova_limit([*map(np.log, batches)], share, level)), ""
    return tolerance.distribution_free_limit(x, share, level)


def _cautions(x: np.ndarray, limits: dict[str, float]) -> Iterator[JssWarning]:
    if x.max() <= 0:
        text = "The values are negative, so the strongest count as the weakest. If the sign means compression, drop it."
        yield JssWarning(text, "sign")
    elif x.min() > 0 and (lost := [name for name, limit in limits.items() if limit <= 0]):
        yield JssWarning(f"The data show no positive {' or '.join(lost)}. Test more specimens or batches.", "sign")
