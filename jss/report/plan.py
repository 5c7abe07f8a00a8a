"""A test plan as text, as the object that `--json` prints, and as a plot."""

from __future__ import annotations

import io
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from jss.errors import InputError, JssWarning
from jss.report import canvas
from jss.report.findings import Table
from jss.report.record import warnings_record
from jss.report.text import notes_text, table_text
from jss.report.wording import number, scientific

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from jss.planning.plan import Plan

_FIELDS = (
    "n",
    "n_se",
    "assurance",
    "assurance_se",
    "wanted_assurance",
    "require",
    "level",
    "method",
    "expected_failure",
)


def plan_record(plan: Plan, warnings: Sequence[JssWarning]) -> dict[str, Any]:
    return {
        **{name: getattr(plan, name) for name in _FIELDS},
        "quantity": plan.quantity.spec,
        "families": {role: family.spec for role, family in plan.model.families.items()},
        "curve": plan.curve.to_dict("records"),
        "zero_failure": plan.zero_failure.to_dict("records"),
        "verdict": plan.verdict,
        "notes": [*(each.message for each in warnings), *plan.notes],
        "warnings": warnings_record(warnings),
    }


def plan_text(plan: Plan) -> str:
    rows = [[role, family.spec] for role, family in plan.model.families.items()]
    rows += [
        ["judged", f"{plan.quantity.describe()}, by {plan.method}"],
        ["expected failure", scientific(plan.expected_failure)],
    ]
    tables, ending = [Table("The analysis planned for", [], rows)], textwrap.wrap(plan.verdict, 110)
    if len(plan.curve):
        rows = [
            [f"{row.n:,}", f"{row.assurance:.3f}", f"{row.se:.3f}", f"{row.no_result:.1%}", f"{row.reps:,}"]
            for row in plan.curve.itertuples()
        ]
        tables.append(
            Table("Tests to failure", ["specimens", "assurance", "std. error", "no result", "simulated"], rows)
        )
    if len(plan.zero_failure):
        rows = [
            [f"{row.parts:,}", number(row.proof_load), f"{row.assurance:.3f}"] for row in plan.zero_failure.itertuples()
        ]
        title = "Or a test in which no part may fail, if the family and its relative scatter are known"
        tables.append(Table(title, ["parts", "proof load", "assurance"], rows))
    if plan.n is not None:
        ending.append(
            f"Monte Carlo standard errors: {plan.assurance_se:.3f} in that chance, {plan.n_se:.1f} in the number."
        )
    return "\n\n".join(filter(None, [*map(table_text, tables), notes_text(plan.notes), "\n".join(ending)]))


def assurance(plan: Plan, *, ax: Axes | None = None) -> Axes:
    """Plot a plan's chance of demonstrating its requirement against the number of specimens.

    The bars are two Monte Carlo standard errors.

    Parameters
    ----------
    plan
        The result of `jss.plan`.
    ax
        The matplotlib axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If the expected distributions do not meet the requirement, so that no test was simulated.

    Examples
    --------
    >>> import jss
    >>> found = jss.plan(strength=jss.Normal(60, 5), stress=jss.Constant(35), require=1e-3, reps=500)
    >>> sorted(jss.plot.assurance(found).get_legend_handles_labels()[1])
    ['Simulated', 'Wanted', 'n = 19']
    """
    if not len(getattr(plan, "curve", ())):
        raise InputError("This plot needs the result of jss.plan, for distributions that meet the requirement.")
    ax, curve = canvas.axes(ax), plan.curve
    style: dict[str, Any] = {"color": canvas.COLOURS["strength"], "markersize": 4, "linewidth": 1}
    ax.errorbar(curve["n"], curve["assurance"], 2 * curve["se"], fmt="o-", label="Simulated", **style)
    ax.axhline(plan.wanted_assurance, color=canvas.GREY, linestyle="--", linewidth=1, label="Wanted")
    if plan.n is not None:
        ax.axvline(plan.n["strength"], color=canvas.GREY, linestyle=":", label=f"n = {plan.n['strength']}")
    ax.set(xlabel="Specimens", ylabel=f"Chance of showing failure ≤ {plan.require:g}", ylim=(0, 1.02), xlim=(0, None))
    canvas.legend(ax, columns=3)
    return ax


def plan_image(plan: Plan, kind: str) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4), layout="constrained")
    assurance(plan, ax=figure.add_subplot())
    figure.savefig(image := io.BytesIO(), format=kind, dpi=150)
    return image.getvalue()
