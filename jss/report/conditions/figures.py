"""Which of the plots of conditions, sizes and modes a report has, and their captions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.distributions.composite import composite_in
from jss.distributions.mixture import Mixture
from jss.quantities import Quantile
from jss.report import canvas
from jss.report.conditions.modes import by_mode
from jss.report.conditions.paper import MOST_SERIES
from jss.report.conditions.plots import SIZE, by_condition, life_stress, numeric_columns, whole_condition
from jss.report.findings import Findings
from jss.report.groups.rows import is_of_failure, shown_name, shown_numbers
from jss.report.steps import has_conditions, is_truncated
from jss.report.templates.page import Plot
from jss.report.wording import condition_text, limits_name, percent, setting_text
from jss.roles import title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from jss.analysis.fit import Fit

_WIDE = 9.2, 3.9


def programme_plots(findings: Findings, labels: Mapping[str, str], brief: bool) -> Iterator[Plot]:
    """A `brief` account has no bands, and no life-stress plots."""
    if findings.curve:
        yield _curve(findings)
    if (fit := findings.fit) is None:
        return
    level = None if brief else findings.estimates[0].level
    for role, sample in fit.data.items():
        family = fit.model.families[role]
        at = {name: x for name, x in findings.at.items() if name in getattr(family, "columns", ())}
        if has_conditions(sample) and not brief:
            yield from (_life_stress(findings, fit, role, column, at, labels) for column in numeric_columns(fit, role))
        if has_conditions(sample) and not is_truncated(sample) and len(fit.conditions(role)) <= MOST_SERIES:
            caption = f"Probability plot of {role} by condition. Each set of points follows its line if the model fits."
            if at and level:
                sized = " for size 1" * (sample.size is not None)  # type: ignore[union-attr]
                caption += f" The black line is at the condition asked for{sized}."
                caption += f" Its band is each percentile's {percent(level)} confidence interval."
            yield Plot(caption, partial(by_condition, fit, role, at=at, level=level, labels=labels), _WIDE)
        if (whole := composite_in(family)) and whole in (family, getattr(family, "base", None)):
            caption = (
                f"The parts of the mixture for {role}, each as a share of all the units, and their sum."
                if isinstance(whole, Mixture)
                else f"Probability plot of {role} by mode. Each dashed line is a mode as it would be alone."
            )
            caption += (
                f" The highest dashed line causes most of the failures up to that value.{carried_text(findings, role)}"
            )
            draw = partial(by_mode, fit, role, at=whole_condition(fit, findings.at), labels=labels)
            yield Plot(caption, draw, _WIDE)


def carried_text(findings: Findings, role: str) -> str:
    """A sentence on where a sample's specimens are shown, if not where they were tested."""
    if findings.fit is None or not has_conditions(sample := findings.fit.data.get(role)):
        return ""
    there = whole_condition(findings.fit, findings.at)
    there = {name: there[name] for name in getattr(findings.fit.model.families[role], "columns", ())}
    there |= {} if sample.size is None else {SIZE: 1}  # type: ignore[union-attr]
    return f" The specimens of {role} are carried to {condition_text(there)}, each keeping its fitted probability."


def _life_stress(
    findings: Findings, fit: Fit, role: str, column: str, at: Mapping[str, Any], labels: Mapping[str, str]
) -> Plot:
    first, origin = findings.estimates[0], findings.origins.get(role)
    is_size = column not in getattr(fit.model.families[role], "columns", ())
    is_percentile = isinstance(first.quantity, Quantile) and first.quantity.needed_roles[0] == role
    p = float(first.quantity.arguments["p"]) if is_percentile else 0.1
    if is_size and (size := first.quantity.arguments.get(SIZE)) is not None:
        at = {**at, SIZE: float(size)}
    source = origin and (origin.size if is_size else origin.covariates.get(column))
    load = fit.model.families["stress"].fixed_value if role == "strength" and "stress" in fit.model.families else None

    def draw(ax: Axes) -> None:
        if load is not None and (load > 0 or fit.model.families[role].support[0] < 0):
            ax.axhline(float(load), color=canvas.COLOURS["stress"], linestyle="-.", label=f"Stress: {float(load):g}")
        life_stress(fit, column, role, at=at, p=p, level=first.level, labels=labels, ax=ax)
        ax.set_xlabel(canvas.short(source.heading if source else column, 60))

    others = {name: x for name, x in whole_condition(fit, at).items() if name != column}
    others = {name: x for name, x in others.items() if name in getattr(fit.model.families[role], "columns", ())}
    others |= {SIZE: 1} if not is_size and getattr(fit.data[role], SIZE, None) is not None else {}
    caption = (
        f"{title_of(role)} against {column}: the specimens and the fitted percentiles. The band is the "
        f"{percent(first.level)} confidence interval of the value with {percent(p)} below it."
    )
    caption += f" The specimens are carried to {condition_text(others)}." * bool(others)
    return Plot(caption, draw, _WIDE)


def _curve(findings: Findings) -> Plot:
    """The answer at each condition. If just one numeric column varies, they are joined along it."""
    points, first = findings.curve, findings.estimates[0]
    first = first if findings.requirement is None else findings.requirement.estimate
    varying = [name for name in findings.at if len({each.at[name] for each in points}) > 1] or list(findings.at)
    is_joined = len(varying) == 1 and not isinstance(findings.at[varying[0]], str)
    x = np.array([each.at[varying[0]] for each in points]) if is_joined else np.arange(len(points))
    order, colour = np.argsort(x), canvas.COLOURS["strength"]
    name = limits_name(first, of_complement=is_of_failure(first.quantity))

    def draw(ax: Axes) -> None:
        estimate, low, high = np.array([shown_numbers(each) for each in points])[order].T
        canvas.axes(ax).plot(x[order], estimate, "o-" if is_joined else "o", color=colour, ms=4, label="Estimate")
        if is_joined:
            ax.fill_between(x[order], low, high, color=colour, alpha=0.15, linewidth=0, label=name)
        else:
            ax.vlines(x, low, high, color=colour, label=name)
            ax.set_xlim(-0.5, len(points) - 0.5)
            ticks = [", ".join(setting_text(each.at[name]) for name in varying) for each in points]
            ax.set_xticks(x, list(map(canvas.short, ticks)), rotation=90 * (len(points) > 6))
        if findings.requirement is not None:
            ax.axhline(findings.requirement.failure, color="black", linestyle="--", linewidth=1, label="Requirement")
        if is_of_failure(first.quantity) or (np.nanmin(low) > 0 and np.nanmax(high) > 20 * np.nanmin(low)):
            canvas.log_axis(ax, "y")
        ax.set(xlabel=canvas.short(", ".join(varying), 60), ylabel=canvas.short(shown_name(first.quantity), 45))
        ax.grid(color="#e4e4e4", linewidth=0.6)
        canvas.legend_beside(ax)

    caption = f"The answer at each condition, with its {name}. That is for each one, and not for all at once."
    return Plot(caption, draw, (9.2, 3.3))
