"""What `Observed` holds beside the values, checked against a family and made into columns of its sample."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from jss.distributions.base import Distribution
from jss.distributions.composite import composite_in
from jss.distributions.mixture import Mixture
from jss.distributions.regression import Regression
from jss.errors import InputError, unknown
from jss.formula import INTERCEPT, is_text, label_of, labels_of
from jss.model.observations import MISSING, Observations, Observed, counts_of, limits_of, refuse_first
from jss.model.regressed import design_matrix
from jss.model.sample import Sample
from jss.model.schemes.base import Scheme
from jss.model.schemes.by_mode import ByMode, mode_key
from jss.model.schemes.conditioned import Conditioned

UNKNOWN_MODES = {"?", "unknown", "masked", "na", "n/a", "-", *(word.casefold() for word in MISSING)}
_COLLINEAR = 1e-7  # the share of a column's length that the earlier columns must leave unexplained


def table_for(role: str, family: Regression, observations: Any) -> dict[str, np.ndarray]:
    """The columns that the formulas read, with no cell missing."""
    given: Any = getattr(observations, "covariates", None)
    if given is None and family.columns:
        raise InputError(
            f"{role} depends on {' and '.join(family.columns)}, and its data do not say what they were. Give them as "
            "jss.Observed(values, covariates=table)."
        )
    for name in family.columns:
        if name not in given:
            raise unknown(f"column in the formula of {role}:", name, given)
        _check_cells(role, name, given[name], any(name in each.categories for each in family.parsed.values()))
    return {name: given[name] for name in family.columns}


def _check_cells(role: str, name: str, column: np.ndarray, is_category: bool) -> None:
    missing = np.isin(column, MISSING) if is_text(column) else ~np.isfinite(column)
    refuse_first(missing, role, lambda _: f"its {name} is missing or infinite. Fill it in, or remove the row.")
    if is_text(column) and not is_category:
        labels, places = np.unique(column, return_inverse=True)
        is_word = np.array([not re.fullmatch(r"[+-]?[0-9.,]*[0-9]\.?(e[+-]?[0-9]+)?", x, re.I) for x in labels])[places]
        advice = f"Correct it, or write C({name}) if its values are labels."
        if not is_word.any():
            raise InputError(f"{name} holds numbers as text. Convert it, or write C({name}) if its values are labels.")
        if is_word.mean() < 0.5:  # a slip would turn a slope into a category
            refuse_first(is_word, role, lambda at: f"its {name} is {column[at].item()!r}, among numbers. {advice}")


def with_levels(role: str, family: Distribution, observations: Any) -> Distribution:
    """The family, with a coefficient for each category that its data have."""
    if not isinstance(family, Regression) or observations is None:
        return family
    present = counts_of(observations) > 0 if family.columns and hasattr(observations, "covariates") else slice(None)
    table = {name: column[present] for name, column in table_for(role, family, observations).items()}
    return family.with_formulas({name: formula.with_levels(table) for name, formula in family.parsed.items()})


def terms_for(role: str, family: Regression, observations: Observations) -> dict[str, np.ndarray]:
    """Each row's values of the formulas' terms."""
    table, present = table_for(role, family, observations), counts_of(observations) > 0
    for name, levels in family.levels.items():
        for label in np.setdiff1d(labels_of(table[name])[present], levels).tolist():
            raise unknown(f"category of {name}:", label, levels)
    terms = {key: np.broadcast_to(values, present.shape) for key, values in family.terms_of(table).items()}
    for key, values in terms.items():

        def problem(at: tuple[int, ...], key: str = key) -> str:
            shown = ", ".join(f"{name} = {label_of(column[at].item())}" for name, column in table.items())
            return f"{key.partition(' ')[2]} has no value at {shown}. Correct the row, or change the formula."

        refuse_first(~np.isfinite(values) & present, role, problem)
    return terms


def dependent_column(matrix: np.ndarray) -> tuple[int, list[int]] | None:
    """The first column that is a combination of earlier ones, and which those are."""
    lengths = np.linalg.norm(matrix, axis=0)
    triangle: Any = np.linalg.qr(matrix / np.where(lengths > 0, lengths, 1.0), "r")
    for place in range(matrix.shape[1]):
        if place >= len(triangle) or abs(triangle[place, place]) < _COLLINEAR:
            shares = np.linalg.solve(triangle[:place, :place], triangle[:place, place])
            return place, np.flatnonzero(np.abs(shares) > 1e-5).tolist()
    return None


def check_identified(role: str, family: Distribution, observations: Observations) -> None:
    """Refuse conditions that cannot tell a formula's coefficients apart."""
    if not isinstance(family, Regression) or family.has_coefficients:
        return
    terms, present = terms_for(role, family, observations), counts_of(observations) > 0
    for name, levels in family.levels.items():
        if len(levels) == 1:
            raise InputError(
                f"{name} is {levels[0]!r} in every row of {role}, so it has no effect to estimate. Drop it."
            )
    for parameter, formula in family.parsed.items():
        names = formula.names
        if not names:
            continue
        matrix = np.stack(design_matrix(formula, terms, present), 1)[present].astype(float)
        if (found := dependent_column(matrix)) is None:
            continue
        term, others = names[found[0]], [names[place] for place in found[1]]
        if not others:
            cause = f"{term} is 0 in every row, as for a combination that was not tested"
        elif others == [INTERCEPT]:
            cause = f"{term} is the same in every row, and so is collinear with the intercept"
        else:
            cause = f"{term} is collinear with {' and '.join(each for each in others if each != INTERCEPT)}"
        conditions = len(np.unique(matrix, axis=0))
        few = f" There are {len(names)} coefficients, and only {conditions} conditions." * (1 < conditions < len(names))
        raise InputError(
            f"The formula for {parameter} of {role} cannot be fitted: {cause}, so the data cannot tell its effect "
            f"apart.{few} Drop that term, or test at more conditions."
        )


def marks_for(role: str, family: Distribution, observations: Any) -> dict[str, np.ndarray]:
    """For each part of the family, the rows that may be its own. A batch has a row of them for each data set."""
    if (whole := composite_in(family)) is None:
        raise InputError(
            f"The data of {role} have modes, and {family.spec} has none. Fit a family with a part for each, such as "
            "competing_risks(a=weibull, b=weibull), or leave the modes out."
        )
    names, upper = list(whole.parts), limits_of(observations)[1]
    labels, places = np.unique(observations.mode, return_inverse=True)
    found = [_parts_named(label, names) for label in labels.tolist()]
    is_foreign = np.array([not own for own in found])[places]
    survived = np.isinf(upper) | (counts_of(observations) == 0)

    def problem(at: tuple[int, ...]) -> str:
        error = unknown("mode", np.broadcast_to(observations.mode, upper.shape)[at].item(), names)
        return f"{error} Leave it blank if it is not known, or write {names[0]}|{names[1]} for either."

    refuse_first(is_foreign & ~survived, role, problem)
    unmarked = is_foreign | (survived & (not isinstance(whole, Mixture)))  # a survivor has no failure mode
    return {name: np.array([name in own for own in found])[places] | unmarked for name in names}


def _parts_named(label: str, names: list[str]) -> set[str]:
    """The parts that a label allows, or none if it names anything else."""

    def plain(word: str) -> str:
        return re.sub(r"\W+", "_", word.strip().casefold()).strip("_")

    def part(word: str) -> str | None:
        close = (name for name in names if plain(name) in (plain(word), f"mode_{plain(word)}"))
        return word if word in names else next(close, None)

    if part(label) is None and label.casefold() in UNKNOWN_MODES:
        return set(names)
    parts = [part(word) for word in label.split("|")]
    return set() if None in parts else {*filter(None, parts)}


def row_by_row(family: Distribution | None, observations: Any) -> str:
    """What is known of each row beside its value, in words, or nothing."""
    given = [name for name in ("covariates", "size", "mode") if getattr(observations, name, None) is not None]
    return " and ".join(given if isinstance(observations, Observed) else ()) or "covariates" * isinstance(
        family, Regression
    )


def _stopping_times(sample: Sample, terms: list[np.ndarray]) -> np.ndarray:
    """For each row, when the test at its condition ended, if all its survivors left then. Otherwise -inf."""
    order = np.lexsort(terms)
    begins = np.append(True, (np.diff(np.stack(terms)[:, order]) != 0).any(0))
    x, starts = sample.x[:, order], np.flatnonzero(begins)
    first_to_leave = np.minimum.reduceat(np.where(sample.columns["exact"][:, order], np.inf, x), starts, 1)
    stops = np.where(first_to_leave == np.maximum.reduceat(x, starts, 1), first_to_leave, -np.inf)
    return stops[:, (begins.cumsum() - 1)[order.argsort()]]


def with_covariates(role: str, sample: Sample, family: Distribution | None, observations: Any) -> Sample:
    """A sample on the host, with no padding, under the layers for its modes, conditions and sizes."""
    present = counts_of(observations) > 0

    def added(columns: dict[str, np.ndarray]) -> Sample:
        rows = {key: np.broadcast_to(values[..., present], sample.x.shape) for key, values in columns.items()}
        return sample.with_values(sample.x, **rows)

    if family is not None and getattr(observations, "mode", None) is not None:
        marks = marks_for(role, family, observations)
        count, (lower, upper) = np.sum([*marks.values()], 0)[..., present], limits_of(observations)
        if (marked := count < len(marks)).any():
            all_known = bool(((count == 1) | np.isinf(upper[..., present])).all())
            scheme: Scheme = ByMode(sample.scheme, all_known, bool((marked & (lower < upper)[..., present]).any()))
            sample = replace(added({mode_key(name): rows for name, rows in marks.items()}), scheme=scheme)
    if isinstance(family, Regression):
        sample = replace(added(terms := terms_for(role, family, observations)), scheme=Conditioned(sample.scheme))
        if terms and "exact" in sample.columns and "limits" not in sample.columns:
            sample = sample.with_values(sample.x, stop=_stopping_times(sample, [x[present] for x in terms.values()]))
    elif getattr(observations, "covariates", None) is not None:
        raise InputError(
            f"The data of {role} have covariates, and {'this analysis' if family is None else family.spec} would pool "
            'all their conditions. Fit jss.Regression(family, scale="..."), or leave the covariates out.'
        )
    if isinstance(observations, Observed) and observations.size is not None:
        scheme = sample.scheme if isinstance(family, Regression) else Conditioned(sample.scheme, "of given sizes")
        sample = replace(added({"size": observations.size}), scheme=scheme)
    return sample
