"""Plots of a test at several conditions or sizes: probability paper by condition, and life against stress."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.distributions.composite import composite_in
from jss.distributions.regression import Regression
from jss.errors import InputError, unknown
from jss.formula import Formula
from jss.model.covariates import table_for
from jss.model.observations import Censored, Observed, counts_of, limits_of, window_of
from jss.report import canvas
from jss.report.canvas import COLOURS, GREY
from jss.report.conditions.paper import MOST_SERIES, Paper, points_of, style_of
from jss.report.evidence import percentile_limits
from jss.report.plots import Labels, check_level
from jss.report.steps import has_conditions, is_truncated
from jss.report.wording import condition_text, percent, setting_text
from jss.selection.tested_range import conditions_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from jss.distributions import Distribution

SIZE = "size"
_BAND_POINTS, _LINE_POINTS, _MOST_TICKS = 9, 41, 9


def by_condition(
    fit: Any,
    role: str = "strength",
    *,
    at: Mapping[str, Any] | None = None,
    level: float | None = 0.95,
    ax: Axes | None = None,
    labels: Labels = None,
) -> Axes:
    """Plot the specimens of each condition or size on one probability paper, with the fitted line of each.

    Where the shape is common the lines are parallel, and each condition's points should follow its own.

    Parameters
    ----------
    fit
        A `Fit` of a `Regression`, or of specimens with sizes.
    role
        Which sample to show.
    at
        A condition, such as that of service, whose line to add.
    level
        The confidence level of that line's band. None leaves it out.
    ax
        The matplotlib axes to draw on. By default a new figure is made.
    labels
        A name to show for each role, such as `{"strength": "Life"}`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the sample has no conditions or over 12, or is truncated.

    Examples
    --------
    >>> import jss
    >>> fluid = jss.datasets.load("insulating_fluid")
    >>> model = jss.Model(strength=jss.Regression(jss.Weibull(), scale="log(kv)"))
    >>> fit = model.fit(strength=jss.Observed(fluid["minutes"], covariates=fluid))
    >>> jss.plot.by_condition(fit).get_legend_handles_labels()[1][:2]
    ['kv=26', 'kv=28']
    """
    sample = _sample(fit, role)
    table, places = conditions_of(role, fit.model.families[role], sample)
    if places.max() >= MOST_SERIES or is_truncated(sample):
        why = "is truncated" if is_truncated(sample) else f"has {places.max() + 1:,} conditions"
        raise InputError(f"The {role} sample {why}, so it has no plot by condition. Use jss.plot.probability with at=.")
    conditions = [{name: x[place].item() for name, x in table.items()} for place in range(places.max() + 1)]
    points = [points_of(rows_in(sample, places == place)) for place in range(len(conditions))]
    reference = member_at(fit, role, conditions[0])
    reference = next(iter(whole.parts.values())) if (whole := composite_in(reference)) else reference
    paper = Paper(canvas.axes(ax), reference, [p for _, p in points])
    p = paper.grid()
    for place, (condition, own) in enumerate(zip(conditions, points)):
        x = canvas.at(member_at(fit, role, condition).quantile, of_one_unit(p, condition.get(SIZE, 1.0)))
        paper.line(x, p, color=style_of(place)[0])
        paper.dots(*own, place, canvas.short(condition_text(condition), 36) + ", no failures" * (not own[0].size))
    if at:
        x = canvas.at(fit.distributions_at(whole_condition(fit, at))[role].quantile, p)
        paper.line(x, p, color="black", linewidth=1.6, label=canvas.short(f"At {condition_text(at)}", 40))
    if at and level is not None:
        check_level(level)
        few = paper.grid(_BAND_POINTS)
        low, high = np.transpose([percentile_limits(fit, role, each, level, whole_condition(fit, at)) for each in few])
        paper.ax.fill_betweenx(paper.height(few), low, high, **canvas.band("black", level))
    return paper.finish(canvas.name(role, labels))


def life_stress(
    fit: Any,
    column: str,
    role: str = "strength",
    *,
    at: Mapping[str, Any] | None = None,
    p: float = 0.1,
    level: float | None = 0.95,
    ax: Axes | None = None,
    labels: Labels = None,
) -> Axes:
    """Plot life, or strength, against one condition: the specimens, three percentiles, and the band of one.

    The axis is spaced as the formula's term is, so that an Arrhenius law or a power law is a straight line. Each
    specimen is carried to the values in `at` of any other columns, and keeps its fitted probability.

    Parameters
    ----------
    fit
        A `Fit` of a `Regression`, or of specimens with sizes.
    column
        A numeric column of the formula, or "size".
    role
        Which sample to show.
    at
        The condition of service, to which the lines reach. A column that it lacks is held at that of the first row.
    p
        The share below the percentile that has the band.
    level
        The confidence level of the band. None leaves it out.
    ax
        The matplotlib axes to draw on. By default a new figure is made.
    labels
        A name to show for each role, such as `{"strength": "Life"}`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the sample has no such column, or `p` or `level` is not between 0 and 1.

    Examples
    --------
    >>> import jss
    >>> fluid = jss.datasets.load("insulating_fluid")
    >>> model = jss.Model(strength=jss.Regression(jss.Weibull(), scale="log(kv)"))
    >>> fit = model.fit(strength=jss.Observed(fluid["minutes"], covariates=fluid))
    >>> jss.plot.life_stress(fit, "kv", at={"kv": 20}, level=None).get_legend_handles_labels()[1]
    ['90% below', '50% below', '10% below', 'Failed', 'kv=20']
    """
    sample, family = _sample(fit, role), fit.model.families[role]
    if column not in (choices := numeric_columns(fit, role)):
        raise unknown("numeric condition", column, choices)
    if not 0 < p < 1:
        raise InputError(f"p must lie between 0 and 1, as 0.1 does for the 10th percentile, not {p}.")
    is_size = column not in getattr(family, "columns", ())
    asked, held = (
        (at or {}).get(column),
        whole_condition(fit, {n: x for n, x in (at or {}).items() if n != SIZE or not is_size}),
    )
    tested = sample.size if is_size else table_for(role, family, sample)[column]
    marks = np.unique([*tested[counts_of(sample) > 0], *([] if asked is None else [float(asked)])])
    along, ax = _spacing(family, column, marks, is_size), canvas.axes(ax)

    def where(x: float, share: float) -> tuple[float, dict[str, Any]]:
        return (float(of_one_unit(share, x)), held) if is_size else (share, {**held, column: x})

    fine = np.linspace(marks[0], marks[-1], 1001)
    grid = np.interp(np.linspace(along(fine)[0], along(fine)[-1], _LINE_POINTS), along(fine), fine)
    for share in sorted({0.9, 0.5, 0.1, p}, reverse=True):
        shares = of_one_unit(share, grid) if is_size else np.full(grid.size, share)
        y = np.asarray(members(fit, role, held | ({} if is_size else {column: grid}), grid.size).quantile(shares))
        style = {"color": COLOURS[role], "linewidth": 1.6} if share == p else {"color": GREY, "linewidth": 0.9}
        ax.plot(along(grid), y, "--" if share > 0.5 else "-", label=f"{percent(share)} below", **style)  # type: ignore[arg-type]
    if level is not None:
        check_level(level)
        few = grid[:: (_LINE_POINTS - 1) // (_BAND_POINTS - 1)]
        limits = [percentile_limits(fit, role, share, level, there) for share, there in (where(x, p) for x in few)]
        ax.fill_between(along(few), *np.transpose(limits), **canvas.band(COLOURS[role], level))
    _specimens(ax, along(tested), _carried(fit, role, held | ({} if is_size else {column: tested}), is_size), sample)
    if asked is not None:
        label = canvas.short(condition_text({column: asked}))
        ax.axvline(float(along(np.array([float(asked)]))[0]), color="black", linestyle=":", label=label)
    _label_conditions(ax, along, marks)
    if family.support[0] >= 0:
        canvas.log_axis(ax, "y")
    ax.set(xlabel=canvas.short(column), ylabel=canvas.name(role, labels), axisbelow=True)
    ax.grid(color="#e4e4e4", linewidth=0.6)
    canvas.legend_beside(ax)
    return ax


def numeric_columns(fit: Any, role: str) -> list[str]:
    """The conditions that vary among a sample's rows and are numbers, with any size."""
    family, sample = fit.model.families[role], fit.data[role]
    table = table_for(role, family, sample) if isinstance(family, Regression) else {}
    table = {name: x for name, x in table.items() if name not in family.levels}
    table |= {} if getattr(sample, SIZE, None) is None else {SIZE: sample.size}
    return [name for name, x in table.items() if np.ptp(x) > 0]


def whole_condition(fit: Any, at: Mapping[str, Any] | None) -> dict[str, Any]:
    """A value for every column of every formula: that in `at`, or else that of the first row."""
    first: dict[str, Any] = {}
    for role, family in fit.model.families.items():
        if isinstance(family, Regression) and role in fit.data:
            row = int(np.argmax(counts_of(fit.data[role]) > 0))
            first |= {name: x[row].item() for name, x in table_for(role, family, fit.data[role]).items()}
    return first | dict(at or {})


def member_at(fit: Any, role: str, condition: Mapping[str, Any]) -> Distribution:
    fitted = fit.distributions[role]
    return fitted.at(condition) if isinstance(fitted, Regression) else fitted


def members(fit: Any, role: str, condition: Mapping[str, Any], rows: int) -> Distribution:
    """The fitted distribution of each of so many rows. A column of the condition has one value, or one for each."""
    if not isinstance(fitted := fit.distributions[role], Regression):
        return fitted
    cells = {name: x if np.ndim(x := condition[name]) else fitted.cell(name, condition) for name in fitted.columns}
    return fitted.for_rows(fitted.terms_of({name: np.broadcast_to(x, rows) for name, x in cells.items()}))


def own_members(fit: Any, role: str) -> Distribution:
    """Each row's fitted distribution, for size 1."""
    return members(fit, role, getattr(fit.data[role], "covariates", None) or {}, len(fit.data[role]))


def of_one_unit(p: Any, size: Any) -> np.ndarray:
    """The share of single units below the value that a share `p` of parts of this size lie below."""
    return -np.expm1(np.log1p(-p) / size)


def moved(x: np.ndarray, source: Distribution, target: Distribution, size: Any = 1.0) -> np.ndarray:
    """The values that have under `target` the probability that these have under `source`, at this size."""
    finite = np.isfinite(x)
    log_q = size * np.asarray(source.logsf(np.where(finite, x, x[finite].mean() if finite.any() else 1.0)))
    p, q = np.clip([-np.expm1(log_q), np.exp(log_q)], 1e-300, 1 - 1e-16)
    return np.where(finite, np.where(p < 0.5, target.quantile(p), target.upper_quantile(q)), x)


def rows_in(sample: Any, rows: np.ndarray) -> Observed:
    """Some rows, with nothing but their limits, counts and truncation."""
    if not (counts := counts_of(sample)[rows]).any():
        return Observed(Censored(np.zeros(1), np.full(1, np.inf)))
    below, above = (limit[rows] for limit in window_of(sample))
    limits = (limit[rows] for limit in limits_of(sample))
    return Observed(Censored(*limits), count=counts, truncated_below=below, truncated_above=above)


def _sample(fit: Any, role: str) -> Any:
    if not hasattr(fit, "loglik") or np.ndim(fit.loglik):
        raise InputError("This plot needs the result of model.fit on one data set.")
    if role not in fit.data:
        raise unknown("role", role, fit.data)
    if not has_conditions(fit.data[role]):
        raise InputError(f"The {role} sample has no covariates or sizes. Use jss.plot.probability.")
    return fit.data[role]


def _spacing(family: Any, column: str, marks: np.ndarray, is_size: bool) -> Any:
    """A function that places a column's values as its one term does, if it has just one that is monotone."""
    if is_size:
        return np.log
    factors = {f for each in family.parsed.values() for f in itertools.chain(*each.terms, each.offsets)}
    own = [formula for f in factors if column in (formula := Formula(f.text, ((f,),))).columns]
    if len(own) != 1 or own[0].columns != (column,):
        return np.asarray

    def term(x: np.ndarray) -> np.ndarray:
        return next(iter(own[0].evaluate({column: np.asarray(x, float)}).values()))

    slopes = np.sign(np.diff(term(np.linspace(marks[0], marks[-1], 101))))
    return (lambda x: slopes[0] * term(x)) if slopes[0] and (slopes == slopes[0]).all() else np.asarray


def _carried(fit: Any, role: str, condition: Mapping[str, Any], keeps_size: bool) -> tuple[np.ndarray, ...]:
    """Each row's two limits at the condition, and at size 1 unless it keeps its own."""
    sample = fit.data[role]
    size = 1.0 if keeps_size or sample.size is None else sample.size
    source, target = own_members(fit, role), members(fit, role, condition, len(sample))
    return tuple(moved(limit, source, target, size) for limit in limits_of(sample))


def _specimens(ax: Axes, x: np.ndarray, limits: tuple[np.ndarray, ...], sample: Any) -> None:
    (low, high), present = limits, counts_of(sample) > 0
    exact = np.equal(*limits_of(sample))
    kinds = [("o", "Failed", exact, low), ("^", "Survived", np.isinf(high), low)]
    kinds.append(("v", "Failed below", ~exact & np.isfinite(high), high))
    for marker, label, which, y in kinds:
        if (rows := np.flatnonzero(which & present)).size:
            rows = rows[np.argsort(y[rows])][canvas.thinned(rows.size)]
            colour = COLOURS["stress"] if marker == "^" else "black"
            ax.plot(x[rows], y[rows], marker, color=colour, markersize=4, markerfacecolor="none", label=label)


def _label_conditions(ax: Axes, along: Any, marks: np.ndarray) -> None:
    """Ticks at the values tested and asked for, or at round ones if those are many."""
    if marks.size > _MOST_TICKS:
        from matplotlib.ticker import MaxNLocator

        even = np.asarray(MaxNLocator(8).tick_values(marks[0], marks[-1]))
        marks = even[(even >= marks[0]) & (even <= marks[-1])]
    places, kept = along(marks), [0]
    for place in range(1, marks.size):
        kept += [place] * bool(abs(places[place] - places[kept[-1]]) > 0.05 * np.ptp(places))
    ax.set_xticks(places[kept], [setting_text(each) for each in marks[kept]])
