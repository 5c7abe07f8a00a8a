"""The plot of where failures come from. It shows the failures alone, so it is as legible at 1e-9 as at 0.1."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.errors import InputError
from jss.report import canvas
from jss.report.canvas import COLOURS, DASHES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SCORES = tuple(np.sinh(np.linspace(-3.6, 3.6, canvas.POINTS // 2)) * 2)
_LEFT_OUT = 2e-3  # of the failures, at each end


class NothingFails(InputError):
    """There is no density of failures to draw."""


def failures(
    fit: Any, quantity: Any = None, *, ax: Axes | None = None, labels: Mapping[str, str] | None = None
) -> Axes:
    """Plot the densities of strength and of stress among the parts that fail, with the data as ticks below.

    It shows which part of each tail the failure probability rests on.

    Parameters
    ----------
    fit
        A `Fit`, or `{role: distribution}`.
    quantity
        Its loads, size or thresholds are applied. The default is `Reliability()`.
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
        If the fit is of a batch or has a copula, a role is missing, or nothing fails.

    Examples
    --------
    Parts fail at strengths near 44, far below their mean.

    >>> import jss
    >>> ax = jss.plot.failures({"strength": jss.Normal(50, 3), "stress": jss.Normal(35, 4)})
    >>> strengths, density = ax.lines[0].get_data()
    >>> round(float(strengths[density.argmax()]))
    44
    """
    from jss.distributions.expectation import log_tails
    from jss.quantities import as_quantity

    shown = canvas.subject(fit)
    if any(getattr(each, "is_discrete", False) for each in shown.distributions.values()):
        raise InputError(
            "The plot of failures needs continuous variables. For discrete ones, use jss.plot.interference."
        )
    if not {"strength", "stress"} <= shown.distributions.keys():
        raise InputError("This plot needs the distributions of strength and stress. Pass it the result of model.fit.")
    if "copula" in shown.distributions:
        raise NothingFails("This plot takes strength and stress as independent, and these are pairs.")
    plain, acting = shown.distributions, as_quantity(quantity).acting(shown.distributions)
    pair = {role: acting[role] for role in ("strength", "stress")}
    fixed = {role: float(each.fixed_value) for role, each in pair.items() if each.fixed_value is not None}
    lower, upper = np.exp(log_tails(_SCORES))
    half = len(_SCORES) // 2
    marks = [
        canvas.at(method, p)
        for role in pair
        for each in (plain[role], pair[role])
        for method, p in ((each.quantile, lower[:half]), (each.upper_quantile, upper[half:]))
    ]
    x = np.unique(np.concatenate(marks))
    x = x[np.abs(x) < 1e300]

    ax, spans = canvas.axes(ax), [*fixed.values()]
    curves = {}
    for role in [role for role in pair if role not in fixed]:
        own = x
        for left_out in (1e-7, _LEFT_OUT):
            shares = _density(pair, role, own)[1]
            start, stop = own[
                np.clip(np.searchsorted(shares, [left_out, 1 - left_out]) + np.array([-1, 0]), 0, own.size - 1)
            ]
            within = x[(x > start) & (x < stop)]
            own = np.union1d(np.linspace(start, stop, canvas.POINTS), [*within, *np.nextafter(within, -np.inf)])
        curves[role] = own, _density(pair, role, own)[0]
        spans += [start, stop]
    if not curves or not all(np.isfinite(density).all() for _, density in curves.values()):
        raise NothingFails("These distributions give no failures to plot, or the same one every time.")

    for role in pair:
        style: dict[str, Any] = {"linestyle": DASHES[role], "color": COLOURS[role], "label": canvas.name(role, labels)}
        if role in fixed:
            ax.axvline(fixed[role], **style)
        else:
            ax.plot(*curves[role], **style)
    # A density that rises without bound at its end must not flatten the rest.
    top = max(min(density.max(), 3 * np.quantile(density, 0.9)) for _, density in curves.values())
    with_data = [role for role in pair if role in shown.data]
    for index, role in enumerate(with_data, 1):
        canvas.rug(ax, shown.data[role], -0.06 * index * top, COLOURS[role])
        values = canvas.finite_values(shown.data[role])
        spans.append(np.quantile(values, 0.25 if role == "strength" else 0.75))
    margin = 0.05 * np.ptp(spans)
    ax.set(xlim=(min(spans) - margin, max(spans) + margin), ylim=(-0.06 * (len(with_data) + 0.7) * top, 1.05 * top))
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= 1.05 * top])
    ax.set(xlabel="Value", ylabel="Density among failures")
    canvas.legend(ax)
    return ax


def _density(pair: Mapping[str, Any], role: str, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The role's density given failure, and its integral up to each point. They are NaN if nothing fails."""
    other = pair["stress"].logsf if role == "strength" else pair["strength"].logcdf
    with np.errstate(invalid="ignore", divide="ignore"):
        logs = canvas.at(pair[role].logpdf, x) + canvas.at(other, x)
        logs = np.where(logs < np.inf, logs, -np.inf)
        heights = np.exp(logs - logs.max())
        areas = np.append(0.0, np.cumsum(np.diff(x) * (heights[1:] + heights[:-1]) / 2))
        return heights / areas[-1], areas / areas[-1]
