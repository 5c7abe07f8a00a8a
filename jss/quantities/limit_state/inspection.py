"""What a limit state's integral shows besides its value, and what a user is to be told of it."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jss.errors import InputError, JssWarning
from jss.quantities.limit_state.probability import Solution

_NOTABLE = 0.01  # the least share of a design point that is counted


class Inspection(NamedTuple):
    """On the host, each entry has a row for each data set."""

    at_medians: Any  # the margin
    medians: Mapping[str, Any]
    design_point: Mapping[str, Any]  # the nearest
    form_index: Any  # its distance from the medians, which is negative if they fail
    design_points: Any
    importance: Mapping[str, Any]
    error: Any
    at_jumps: Any  # the part of that error
    is_undefined: Any
    undefined_at: Mapping[str, Any]  # NaN if no such point is known


def inspection_of(solution: Solution) -> Inspection:
    """A variable's importance is its squared direction cosine, averaged over the design points by their shares."""
    space, found, sampled, _ = solution
    names, has_any = space.formula.names, found.is_used[0]
    points = space.table(
        jnp.concatenate([jnp.zeros_like(found.direction[:1]), found.direction * found.distance[:, None]]).T
    )

    def by_name(values: Any, fixed: Any = None) -> dict[str, Any]:
        return {**dict(zip(names, values)), **{name: x if fixed is None else fixed for name, x in space.fixed.items()}}

    squares = jnp.maximum(sampled.shares, 0.0) @ found.direction[:, : len(names)] ** 2
    flagged = jnp.append(jnp.isnan(space.at_medians), found.is_undefined)
    return Inspection(
        space.at_medians,
        by_name(points[:, 0]),
        by_name(jnp.where(has_any, points[:, 1], jnp.nan)),
        jnp.where(space.at_medians > 0, 1.0, -1.0) * jnp.where(has_any, found.distance[0], jnp.inf),
        (sampled.shares > _NOTABLE).sum(),
        by_name(squares / squares.sum(), jnp.zeros(())),
        solution.linked(sampled.log_probability).error,
        sampled.at_jumps,
        solution.is_undefined,
        by_name(jnp.where(flagged.any(), points[:, flagged.argmax()], jnp.nan)),
    )


def _point(values: Mapping[str, Any], row: int) -> str:
    return ", ".join(f"{name} = {column[row]:.4g}" for name, column in values.items())


def refuse_undefined(text: str, seen: Inspection, rows: np.ndarray) -> None:
    """Raise if the margin is not a number in one of these rows, where the variables are likely enough to matter."""
    for row in np.flatnonzero(rows & (seen.is_undefined | ~np.isfinite(seen.at_medians))).tolist():
        at = seen.undefined_at if np.isfinite(seen.at_medians[row]) else seen.medians
        where = "" if any(np.isnan(column[row]) for column in at.values()) else f", as at {_point(at, row)}"
        raise InputError(
            f"The limit state {text} is not finite where the variables lie{where}. Look for a root, log or power of a "
            "negative number, or a division by 0. Give that variable a positive family, such as lognormal, or bound "
            "it with max."
        )


def cautions_from(
    text: str, seen: Inspection, rows: np.ndarray, error_allowed: float, counted: bool = True
) -> Iterator[JssWarning]:
    """About these rows. An `error_allowed` of 0 says that the value did not come from this integral."""

    def among(which: np.ndarray) -> str:
        return f" in {which.sum():,} of {which.size:,} data sets" * (counted and which.size > 1)

    if (failing := rows & (seen.at_medians < 0) & (seen.form_index < -1e-6)).any():
        row = int(failing.argmax())
        yield JssWarning(
            f"The part fails at the medians{among(failing)}: {text} is {seen.at_medians[row]:.4g} at "
            f"{_point(seen.medians, row)}. It holds when the formula is positive, so check the sign and the units.",
            "sign",
        )
    if error_allowed and (poor := rows & ~(seen.error <= error_allowed)).any():
        row = int(np.where(poor, np.nan_to_num(seen.error, nan=np.inf), 0.0).argmax())
        if seen.at_jumps[row] > seen.error[row] / 2:
            cause = (
                "It jumps, or has a pole, where failures lie. Look for a divisor that can reach 0, or smooth the jump"
            )
        elif np.isinf(seen.form_index[row]):
            cause = "No failing point was found, but a very narrow region could have been missed"
        else:
            cause = "It has very many design points, or a thin or ragged failure region. Try a simpler formula"
        yield JssWarning(
            f"The limit state {text} could be integrated only to a relative error of about {seen.error[row]:.0e}"
            f"{among(poor)}, where {error_allowed:g} is wanted. {cause}.",
            "integration",
        )
