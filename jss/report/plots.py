"""Plots of an analysis, public as `jss.plot`. Each draws on `ax`, or on a new figure, and returns the axes.

`labels` maps roles to the user's names for them, which are shown as plain text. Rows are weighted by their counts.
A truncated sample is compared with the fitted distribution of the units that could be seen.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.errors import InputError, unknown
from jss.escape import for_matplotlib
from jss.report import canvas
from jss.report.canvas import COLOURS, DASHES, GREY, MARKERS
from jss.report.steps import is_truncated, rows_of, seen_range, steps
from jss.report.wording import percent

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Labels = Mapping[str, str] | None
_PAPER_TICKS = (0.5, 0.1, 0.9, 0.01, 0.99, 1e-3, 0.999, 1e-4, 0.9999, 1e-5, 1e-6, 0.3, 0.7, 0.03)  # most wanted first
_BAND_POINTS = 11


def interference(fit: Any, *, ax: Axes | None = None, labels: Labels = None) -> Axes:
    """Plot the densities of strength and stress, with the data as ticks below.

    The area of their overlap is not the failure probability.

    Parameters
    ----------
    fit
        A `Fit`, or `{role: distribution}`.
    ax
        The matplotlib axes to draw on. By default a new figure is made.
    labels
        A name to show for each role, such as `{"strength": "Yield"}`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the fit is of a batch, or there are no distributions.

    Examples
    --------
    >>> import jss
    >>> parts = {"strength": jss.Normal(50, 3), "stress": jss.Normal(35, 4)}
    >>> jss.plot.interference(parts, labels={"stress": "Wind"}).get_legend_handles_labels()[1]
    ['Strength', 'Stress: Wind']
    """
    shown = canvas.subject(fit)
    roles, ax = shown.roles(None, fitted=True), canvas.axes(ax)
    x = canvas.grid(ax, shown, roles, tail=1e-3)
    on_log_scale = ax.get_xscale() == "log"
    per_unit = x * np.log(10) if on_log_scale else 1.0  # so that equal areas are equal probabilities
    tops = []
    for role in roles:
        distribution, label = shown.distributions[role], canvas.name(role, labels)
        if distribution.fixed_value is not None:
            ax.axvline(float(distribution.fixed_value), linestyle=DASHES[role], color=COLOURS[role], label=label)
            continue
        if distribution.is_discrete:  # its probabilities, as a density over the unit about each value
            ends = canvas.at(distribution.quantile, np.array([1e-3, 1 - 1e-3]))
            k = np.unique(np.round(np.append(x, np.linspace(ends[0], ends[1], 101))))
            heights = canvas.at(distribution.pdf, k) * (k * np.log(10) if on_log_scale else 1.0)
            ax.plot(k, heights, MARKERS[role], color=COLOURS[role], markersize=4, label=label)
            ax.vlines(k, 0, heights, color=COLOURS[role], alpha=0.4)
            tops.append(heights.max())
            continue
        density = canvas.at(distribution.pdf, x) * per_unit
        ax.plot(x, density, DASHES[role], color=COLOURS[role], label=label)
        # A density that rises without bound at its lower end must not flatten the rest.
        start = canvas.at(distribution.quantile, np.array([0.1]))[0]
        tops.append(min(density.max(), 2 * density[x >= start].max()))
    top, with_data = max(tops, default=1.0), [role for role in roles if role in shown.data]
    for index, role in enumerate(with_data, 1):
        canvas.rug(ax, shown.data[role], -0.05 * index * top, COLOURS[role])
        for end in seen_range(shown.data[role]):
            if x[0] < end < x[-1]:
                ax.axvline(end, color=COLOURS[role], linestyle=":", linewidth=1)
    ax.set_ylim(-0.05 * (len(with_data) + 0.7) * top if with_data else 0, 1.05 * top)
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= 1.05 * top])
    kinds = dict.fromkeys("probability" if shown.distributions[role].is_discrete else "density" for role in roles)
    ax.set(xlabel="Value", ylabel=" or ".join(kinds).capitalize() + " per decade" * on_log_scale)
    canvas.legend(ax)
    return ax


def probability(
    fit: Any,
    role: str,
    *,
    ax: Axes | None = None,
    labels: Labels = None,
    level: float | None = 0.95,
    unit: str | None = None,
    at: Mapping[str, Any] | None = None,
) -> Axes:
    """Plot one role's data on the probability paper of its fitted distribution, where a good fit is a straight line.

    The points are Kaplan-Meier's for right-censored data, and Turnbull's for left- or interval-censored data. Tied
    values stand above one another.

    Parameters
    ----------
    fit
        A `Fit`.
    role
        Which sample to show, such as "strength".
    ax
        The matplotlib axes to draw on. By default a new figure is made.
    labels
        A name to show for each role, such as `{"strength": "Yield"}`.
    level
        The confidence level of the band, which joins the intervals of the percentiles. None leaves it out, as does a
        truncated sample.
    unit
        The unit to add to the axis's label.
    at
        For a regression, the condition to which every specimen is carried, keeping its fitted probability.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the fit is of a batch, the role has no data, or `level` is not between 0 and 1.

    Examples
    --------
    >>> import jss
    >>> x, y = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7], [30.2, 35.5, 28.9, 33.1, 37.4, 31.6]
    >>> fit = jss.Model(strength=jss.Normal(), stress=jss.Normal()).fit(strength=x, stress=y)
    >>> ax = jss.plot.probability(fit, "strength", unit="kN")
    >>> ax.get_xlabel(), ax.get_legend_handles_labels()[1]
    ('Strength (kN)', ['Fitted', 'Data', '95% band'])
    """
    if level is not None:
        check_level(level)
    shown = canvas.subject(fit, at)
    (role,) = shown.roles(role, data=True, fitted=True)
    if shown.distributions[role].is_discrete:
        raise InputError(f"{role} is discrete, so it has no probability plot. Use jss.plot.survival or jss.plot.pp.")
    ax = canvas.axes(ax)
    distribution, seen = shown.distributions[role], canvas.Seen(shown, role)
    x, p, estimator = _points(shown.data[role], untied=True)
    span = np.array([min(0.1, p.min(initial=1) / 2), max(0.9, (1 + p.max(initial=0)) / 2)])
    ends, ticks = seen.quantile(span), seen.quantile(np.array(_PAPER_TICKS))
    logarithmic = distribution.support[0] >= 0 and min(ends[0], x.min(initial=1)) > 0
    scale = np.log if logarithmic else np.asarray
    ax.plot(ends, scale(ends), color=GREY, linewidth=1, label="Fitted")
    _dots(ax, x, scale(seen.quantile(p)), role, estimator)
    if level is not None and has_band(fit, role):
        from jss.report.evidence import percentile_limits

        _band(
            ax, partial(percentile_limits, fit, role, level=level, at=at), distribution, role, span, level, logarithmic
        )
    bottom, top = scale(ends)
    placed: dict[float, str] = {}
    for share, tick in zip(_PAPER_TICKS, ticks):
        height = float(scale(tick)) if span[0] <= share <= span[1] else None
        if height is not None and all(abs(height - other) > 0.07 * (top - bottom) for other in placed):
            placed[height] = f"{100 * share:g}%"
    ax.set_yticks(list(placed), list(placed.values()))
    if logarithmic:
        canvas.log_axis(ax, "x")
    ax.grid(color="#e4e4e4", linewidth=0.6)
    ylabel = "Cumulative probability" + _range_text(shown, role).replace(", ", ",\n")
    xlabel = canvas.name(role, labels)
    xlabel += f" ({for_matplotlib(unit)})" if unit and f"({unit})" not in xlabel else ""
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    canvas.legend(ax, columns=3 if len(estimator) < 15 else 2)
    return ax


def survival(fit: Any, role: str | None = None, *, ax: Axes | None = None, labels: Labels = None) -> Axes:
    """Plot the fitted survival function as a curve, and the empirical one as steps.

    Parameters
    ----------
    fit
        A `Fit`, or `{role: sample}` for the steps alone.
    role
        One role to show. The default is all.
    ax
        The matplotlib axes to draw on. By default a new figure is made.
    labels
        A name to show for each role, such as `{"strength": "Yield"}`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the fit is of a batch, or the role is unknown.

    Examples
    --------
    >>> import jss
    >>> ax = jss.plot.survival({"strength": jss.Censored.from_events([10, 20, 30, 40], [1, 0, 1, 0])})
    >>> sorted(set(ax.lines[0].get_ydata().round(3).tolist()))  # the Kaplan-Meier estimate
    [0.375, 0.75, 1.0]
    """
    shown = canvas.subject(fit)
    roles, ax = shown.roles(role), canvas.axes(ax)
    x = canvas.grid(ax, shown, roles, tail=5e-3, seen=True)
    for each in roles:
        colour, label = COLOURS[each], canvas.name(each, labels) + _range_text(shown, each)
        fitted = each in shown.distributions
        if fitted and (value := shown.distributions[each].fixed_value) is not None:
            ax.axvline(float(value), linestyle=DASHES[each], color=colour, label=label)
        elif fitted:
            drawn = "steps-post" if shown.distributions[each].is_discrete else "default"
            ax.plot(x, canvas.Seen(shown, each).sf(x), DASHES[each], color=colour, label=label, drawstyle=drawn)
        if each in shown.data:
            estimate = steps(shown.data[each])
            kept = np.flatnonzero(np.isfinite(estimate.high))
            kept = kept[canvas.thinned(len(kept))]
            after = 1 - estimate.cdf[kept]
            # Each step runs from its interval's low end to its high end, which coincide for an exact value.
            corners = np.column_stack([np.maximum(estimate.low[kept], x[0]), estimate.high[kept]]).ravel()
            last = canvas.finite_values(shown.data[each]).max()
            style = {"linewidth": 0.9, "alpha": 0.8} if fitted else {"linestyle": DASHES[each], "label": label}
            ax.plot([x[0], *corners, last], np.repeat([1.0, *after], 2), color=colour, **style)
    ax.set(xlabel="Value", ylabel="Probability of exceeding the value", ylim=(-0.02, 1.02))
    canvas.legend(ax)
    return ax


def pp(fit: Any, role: str | None = None, *, ax: Axes | None = None, labels: Labels = None) -> Axes:
    """Plot fitted against empirical probabilities. A good fit follows the diagonal.

    Parameters
    ----------
    fit
        A `Fit`.
    role
        One role to show. The default is all that have data.
    ax
        The matplotlib axes to draw on. By default a new figure is made.
    labels
        A name to show for each role, such as `{"strength": "Yield"}`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the fit is of a batch, or the role has no data.

    Examples
    --------
    >>> import jss
    >>> x, y = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7], [30.2, 35.5, 28.9, 33.1, 37.4, 31.6]
    >>> fit = jss.Model(strength=jss.Normal(), stress=jss.Normal()).fit(strength=x, stress=y)
    >>> empirical, fitted = jss.plot.pp(fit, "strength").lines[-1].get_data()
    >>> round(float(abs(fitted - empirical).max()), 2)  # the furthest from the diagonal
    0.1
    """
    shown = canvas.subject(fit)
    roles, ax = shown.roles(role, data=True, fitted=True), canvas.axes(ax)
    ax.plot([0, 1], [0, 1], color=GREY, linewidth=1)
    for each in roles:
        x, p, _ = _points(shown.data[each])
        if shown.distributions[each].is_discrete:  # both CDFs are steps, and are compared at their tops
            estimate = steps(shown.data[each])
            x, p = (own[np.isfinite(estimate.high)] for own in (estimate.high, estimate.cdf))
        _dots(ax, p, canvas.Seen(shown, each).cdf(x), each, canvas.name(each, labels) + _range_text(shown, each))
    ax.set(xlabel="Empirical probability", ylabel="Fitted probability", xlim=(-0.02, 1.02), ylim=(-0.02, 1.02))
    canvas.legend(ax)
    return ax


def box(data: Any, *, ax: Axes | None = None, labels: Labels = None) -> Axes:
    """Draw a box plot of each sample. The whiskers reach the last values within 1.5 interquartile ranges.

    Parameters
    ----------
    data
        A `Fit`, or `{role: sample}`.
    ax
        The matplotlib axes to draw on. By default a new figure is made.
    labels
        A name to show for each role, such as `{"strength": "Yield"}`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If a sample is censored, truncated or a batch.

    Examples
    --------
    >>> import jss
    >>> x, y = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7], [30.2, 35.5, 28.9, 33.1, 37.4, 31.6]
    >>> ax = jss.plot.box({"strength": x, "stress": y})
    >>> [label.get_text() for label in ax.get_xticklabels()]
    ['Strength', 'Stress']
    """
    shown = canvas.subject(data)
    roles = shown.roles(None, data=True)
    boxes = []
    for role in roles:
        rows, truncated = rows_of(shown.data[role]), is_truncated(shown.data[role])
        if truncated or not np.array_equal(rows.low, rows.high):
            kind = "truncated" if truncated else "censored"
            raise InputError(f"The {role} sample is {kind}, so it has no box plot. Use jss.plot.survival.")
        boxes.append(_box(rows.low, rows.counts) | {"label": canvas.name(role, labels).replace(": ", "\n", 1)})
    ax = canvas.axes(ax)
    drawn = ax.bxp(boxes, widths=0.5, patch_artist=True, medianprops={"color": "black"})
    for role, patch, outliers in zip(roles, drawn["boxes"], drawn["fliers"]):
        patch.set(facecolor=(COLOURS[role], 0.3), edgecolor=COLOURS[role])
        kept = np.argsort(outliers.get_ydata())[canvas.thinned(len(outliers.get_ydata()))]
        outliers.set(data=outliers.get_xydata()[kept].T, markersize=4, markeredgecolor=COLOURS[role])
    ax.set_ylabel("Value")
    return ax


def profile(fit: Any, target: Any = None, *, values: Any = None, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """Plot the profile log-likelihood of a parameter or a quantity.

    The curve crosses the dotted line at the ends of the profile interval.

    Parameters
    ----------
    fit
        A `Fit`.
    target, values
        As for `Fit.profile`.
    level
        The confidence level of that interval.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        As `Fit.profile` does, or if `level` is not between 0 and 1.

    Examples
    --------
    >>> import jss
    >>> x, y = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7], [30.2, 35.5, 28.9, 33.1, 37.4, 31.6]
    >>> fit = jss.Model(strength=jss.Normal(), stress=jss.Normal()).fit(strength=x, stress=y)
    >>> ax = jss.plot.profile(fit, "strength.mean")
    >>> round(float(fit.loglik - ax.lines[-1].get_ydata()[0]), 2)  # the dotted line is 1.96²/2 below the maximum
    1.92
    """
    check_level(level)
    target = _target(target)
    curve, ax = fit.profile(target, values), canvas.axes(ax)
    ax.plot(curve["value"], curve["loglik"], color=COLOURS["strength"])
    cutoff = fit.loglik - NormalDist().inv_cdf((1 + level) / 2) ** 2 / 2
    ax.axhline(cutoff, color=GREY, linestyle=":", label=f"{percent(level)} interval")
    ax.set(xlabel=_target_name(target), ylabel="Profile log-likelihood")
    canvas.legend(ax)
    return ax


def posterior(
    posterior: Any,
    target: Any = None,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    at: Mapping[str, Any] | None = None,
) -> Axes:
    """Plot a histogram of the posterior of a parameter or a quantity, with its mean and HPD interval.

    Parameters
    ----------
    posterior
        A `Posterior`.
    target
        A parameter's name, or a quantity. The default is `Reliability()`.
    level
        The posterior probability within the interval.
    ax
        The matplotlib axes to draw on. By default a new figure is made.
    at
        For a quantity of a regression, the condition that it is for.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the posterior is of a batch, the target is unknown, or `level` is not between 0 and 1.

    Examples
    --------
    >>> import jss
    >>> from numpyro.distributions import Gamma
    >>> model = jss.Model(strength=jss.Exponential(), stress=jss.Constant(0.1))
    >>> ax = jss.plot.posterior(model.posterior(strength=[1, 3, 5], priors={"rate": Gamma(2, 1)}), level=0.9)
    >>> ax.get_xlabel(), ax.get_legend_handles_labels()[1]
    ('P(strength > stress)', ['Mean', '90% HPD'])
    """
    if any(map(np.ndim, posterior.params.values())):
        raise InputError("A plot shows one data set, not a batch. Take the posterior of the one that you want to see.")
    check_level(level)
    target = _target(target)
    if isinstance(target, str):
        from numpyro.diagnostics import hpdi

        if target not in posterior.params:
            raise unknown("parameter", target, posterior.params)
        draws = posterior.draws[target].to_numpy()
        mean, (low, high) = posterior.params[target], hpdi(draws, level)
    else:
        draws, estimate = np.ravel(posterior.values(target, at=at)), posterior.estimate(target, level=level, at=at)
        mean, low, high = estimate.estimate, estimate.lower, estimate.upper
    ax = canvas.axes(ax)
    start, stop = np.quantile(draws, [0.001, 0.999])  # a heavy tail would squeeze the rest into one bin
    counts, edges = np.histogram(draws, 50, (min(start, low), max(stop, high)))
    ax.stairs(counts / len(draws) / np.diff(edges), edges, fill=True, color=COLOURS["strength"], alpha=0.45)
    ax.axvline(mean, color="black", linewidth=1, label="Mean")
    ax.plot([low, high], [0, 0], color="black", linewidth=4, clip_on=False, label=f"{percent(level)} HPD")
    ax.set(xlabel=_target_name(target), ylabel="Posterior density", ylim=(0, 1.2 * ax.get_ylim()[1]))
    canvas.legend(ax)
    return ax


def _box(values: np.ndarray, counts: np.ndarray) -> dict[str, Any]:
    """The box that the rows would give if each were written out as often as its count."""
    order = np.argsort(values)
    values, ends = values[order], np.cumsum(counts[order])
    ranks = np.array([0.25, 0.5, 0.75]) * (ends[-1] - 1)
    before, after = (values[np.searchsorted(ends, rank(ranks), side="right")] for rank in (np.floor, np.ceil))
    q1, median, q3 = before + (after - before) * (ranks % 1)
    inside = (values >= q1 - 1.5 * (q3 - q1)) & (values <= q3 + 1.5 * (q3 - q1))
    whiskers = {"whislo": values[inside].min(initial=q1), "whishi": values[inside].max(initial=q3)}
    return {"q1": q1, "med": median, "q3": q3, "fliers": values[~inside], **whiskers}


def _range_text(shown: canvas.Subject, role: str) -> str:
    ends = seen_range(shown.data[role]) if role in shown.data else ()
    sides = [f"{side} {end:.5g}" for side, end in zip(("above", "below"), ends) if np.isfinite(end)]
    return f", if {' and '.join(sides)}" if sides else ""


def has_band(fit: Any, role: str) -> bool:
    """Whether a probability plot can have a confidence band.

    A truncated sample's cannot: it shows the truncated distribution, and the band is for the whole population.
    """
    return (
        hasattr(fit, "loglik") and bool(fit.model.families[role].free_parameters) and not is_truncated(fit.data[role])
    )


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, as in 0.95, not {level}.")


def _band(
    ax: Axes, limits_at: Any, distribution: Any, role: str, span: np.ndarray, level: float, logarithmic: bool
) -> None:
    normal = NormalDist()
    p = np.array([*map(normal.cdf, np.linspace(normal.inv_cdf(span[0]), normal.inv_cdf(span[1]), _BAND_POINTS))])
    fitted, limits = canvas.at(distribution.quantile, p), np.transpose([limits_at(each) for each in p])
    scale, undo = (np.log, np.exp) if logarithmic else (np.asarray, np.asarray)
    heights = scale(fitted)
    # A limit far out, or at infinity, runs off the plot and must not squeeze the data.
    furthest = undo(heights[[0, -1]] + 0.6 * np.ptp(heights) * np.array([-1, 1]))
    low, high = np.clip(limits, *furthest)
    ax.fill_betweenx(heights, low, high, **canvas.band(COLOURS[role], level))
    if (low == furthest[0]).any() or (high == furthest[1]).any():
        ax.margins(x=0)


def _points(sample: Any, untied: bool = False) -> tuple[np.ndarray, np.ndarray, str]:
    estimate = steps(sample)
    x, p = estimate.unit_positions(rows_of(sample)) if untied else estimate.positions()
    kept = canvas.thinned(len(x))
    return x[kept], p[kept], estimate.estimator


def _dots(ax: Axes, x: np.ndarray, y: np.ndarray, role: str, label: str) -> None:
    ax.plot(x, y, MARKERS[role], color=COLOURS[role], markersize=4, markerfacecolor="none", label=label)


def _target(target: Any) -> Any:
    from jss.quantities import as_quantity

    return target if isinstance(target, str) else as_quantity(target)


def _target_name(target: Any) -> str:
    return for_matplotlib(target if isinstance(target, str) else target.describe())
