"""The probability plot by failure mode."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.distributions.composite import composite_in
from jss.distributions.mixture import Mixture
from jss.errors import InputError, unknown
from jss.model.observations import Censored, Observed, counts_of, limits_of
from jss.report import canvas
from jss.report.conditions.paper import Paper, points_of, style_of
from jss.report.conditions.plots import moved, own_members
from jss.report.conditions.tables import known_modes
from jss.report.plots import Labels
from jss.report.steps import has_conditions, is_truncated

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def by_mode(
    fit: Any,
    role: str = "strength",
    *,
    at: Mapping[str, Any] | None = None,
    ax: Axes | None = None,
    labels: Labels = None,
) -> Axes:
    """Plot each failure mode, or each part of a mixture, beside the whole, on the probability paper of the first.

    If every failure's mode is known, each mode has its own points, with the other failures taken as censored. A part
    of a mixture is drawn as its share of all the units.

    Parameters
    ----------
    fit
        A `Fit` of `CompetingRisks` or a `Mixture`.
    role
        Which sample to show.
    at
        For a regression, the condition to which the specimens are carried.
    ax
        The matplotlib axes to draw on. By default a new figure is made.
    labels
        A name to show for each role, such as `{"strength": "Pull"}`.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the role has no data, or its family has no parts.

    Examples
    --------
    >>> import jss
    >>> pulls = jss.Observed([3.1, 4.2, 5.0, 5.5, 6.1, 6.4], mode=["bond", "bond", "wire", "bond", "wire", "wire"])
    >>> fit = jss.Model(strength=jss.CompetingRisks(bond=jss.Weibull(), wire=jss.Weibull())).fit(strength=pulls)
    >>> jss.plot.by_mode(fit).get_legend_handles_labels()[1]
    ['All modes', 'bond', 'wire']
    """
    shown = canvas.subject(fit, at)
    if role not in shown.data:
        raise unknown("role", role, shown.data)
    if (whole := composite_in(shown.distributions[role])) is None or whole is not shown.distributions[role]:
        raise InputError(f"The family of {role} has no modes. Fit competing_risks or a mixture.")
    own = {} if isinstance(whole, Mixture) else _points_by_mode(fit, role, whole)
    # The points of a truncated sample estimate another distribution than the lines do.
    together = (np.zeros(0),) * 2 if own or is_truncated(shown.data[role]) else points_of(shown.data[role])
    paper = Paper(canvas.axes(ax), next(iter(whole.parts.values())), [together[1], *(p for _, p in own.values())])
    p = paper.grid(121)
    x = canvas.at(whole.quantile, p)
    paper.line(x, p, color="black", linewidth=1.6, label="All parts" if isinstance(whole, Mixture) else "All modes")
    for place, (name, part) in enumerate(whole.parts.items()):
        weight = float(whole.weights[name]) if isinstance(whole, Mixture) else 1.0
        label = canvas.short(name) + f", {weight:.1%} of units" * isinstance(whole, Mixture)
        shares = np.clip(weight * canvas.at(part.cdf, x), 1e-12, 1 - 1e-12)
        paper.line(x, shares, color=style_of(place)[0], linestyle="--", label=None if own else label)
        if own:
            paper.dots(*own[name], place, label)
    if together[0].size:
        paper.ax.plot(together[0], paper.height(together[1]), "o", color=canvas.GREY, ms=4, mfc="none", label="Data")
    return paper.finish(canvas.name(role, labels))


def _points_by_mode(fit: Any, role: str, whole: Any) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Kaplan-Meier's points for each mode alone. There are none unless each failure has a value and one mode."""
    sample, known = fit.data[role], known_modes(fit, role)
    (low, high), present = limits_of(sample), counts_of(sample) > 0
    is_clear = np.isinf(high) | (np.any([*known.values()], 0) & (low == high))
    if not known or is_truncated(sample) or not is_clear[present].all():
        return {}
    points, size = {}, 1.0 if sample.size is None else sample.size
    for name, rows in known.items():
        x = moved(low, own_members(fit, role).parts[name], whole.parts[name], size) if has_conditions(sample) else low  # type: ignore[attr-defined]
        points[name] = points_of(Observed(Censored(x, np.where(rows, x, np.inf)), count=counts_of(sample)))
    return points
