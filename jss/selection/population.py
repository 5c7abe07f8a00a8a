"""Whether a quantity asks about another population than the one that the data seem meant to describe."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jss.distributions.base import Distribution
from jss.distributions.values import show_number
from jss.errors import JssWarning
from jss.model.observations import batches_of, counts_of, units_of, window_of
from jss.quantities import Conditional, Parameter, Quantity, Reliability
from jss.selection.tails.marginals import HIGH, Marginal


def unrecorded_loads(
    quantity: Quantity, role: str, loads: Any, family: Distribution, fitted: Marginal, margin: float | None
) -> Iterator[JssWarning]:
    """A warning if only loads above a threshold were recorded, and the quantity is about all loads.

    The fitted family continues below the threshold, so most of its loads may be harmless ones that were never seen.

    `margin` is the bound divided by the requirement. The warning is only tentative if the requirement would still be
    met with all the failures charged to the recorded loads.
    """
    threshold = float(window_of(loads)[0].min())
    asked = quantity.thresholds()["stress"] if isinstance(quantity, Conditional) else None
    if isinstance(quantity, Parameter) or role not in quantity.needed_roles or asked is not None:
        return
    if (share := float(fitted.tail(threshold, HIGH))) > 0.99:
        return
    if isinstance(quantity, Reliability | Conditional):
        peaks = Conditional(**{name: x for name, x in quantity.arguments.items() if name != "ties"}).replace(
            stress_above=threshold
        )
        way = f'ask for the quantity "{peaks.spec}"'
    else:
        excess = f"shifted(gen_pareto, by={show_number(threshold)})"
        way = f'leave the truncation out and fit a family that begins there, such as "{excess}"'
    yield JssWarning(
        f"Only loads{f' {role}' * (role != 'stress')} above {threshold:.6g} were recorded, but the answer is for "
        f"loads of any size, of which the fitted "
        f"{family.spec} puts just {share:.2g} above that. For loads like the recorded ones, such as peaks, {way}.",
        "truncated",
        tentative=margin is not None and margin <= share,
    )


def unseen_likeness(quantity: Quantity, observations: Mapping[str, Any]) -> Iterator[JssWarning]:
    """A warning if several draws of a role are to come from one batch, and the data have only one from each."""
    labelled = {role: labels for role, x in observations.items() if (labels := batches_of(x)) is not None}
    for role in quantity.from_one_batch(labelled):
        if np.unique(labelled[role][counts_of(observations[role]) > 0]).size == units_of(observations[role]):
            mixed = quantity.replace(batches="mixed")
            yield JssWarning(
                f"Each value of {role} is from a batch of its own, so the data do not show how alike those of one "
                "batch are, and the answer takes them as independent. Test several from each batch, or if each does "
                f'come from another, ask for "{mixed.spec}".',
                "batches",
            )
