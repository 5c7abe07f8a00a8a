"""Diagnose errors in a user's family from its tabulated CDF (a `probe.Curve`), and suggest the likely mistake.

A correct formula that is written naively loses precision or overflows somewhere in the tails. That is not reported as
an error.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from jss.distributions.probe import CELL_MASS, NEGLIGIBLE, Curve, is_unsplittable, lost_to_nan
from jss.numerics.quadrature import gauss_legendre

_SLACK, _AGREEMENT = 1e-6, 1e-5
_FAR = 50.0  # in the grid's coordinate: beyond 1e±21
MOVING_SUPPORT = (
    "The support of {} depends on a parameter that is to be estimated, and the likelihood methods do not hold for such "
    "a model. Give that parameter a value, or estimate a threshold with jss.Shifted."
)
SUPPORT_ADVICE = (
    "Set `support` to where the formula holds. If that depends on a parameter, make `support` a property that reads "
    "self.params."
)


class Trusted(NamedTuple):
    """The stretch of a curve, free of rounding failures, that holds the most probability, and whether it extends to
    each end of the curve.
    """

    curve: Curve
    reaches: tuple[bool, bool]


def trusted_part(curve: Curve) -> Trusted:
    if not curve.rounded.any():
        return Trusted(curve, (True, True))
    cuts = np.flatnonzero(curve.rounded)
    best = int(np.diff([0.0, *np.clip(curve.cdf[cuts], 0, 1), 1.0]).argmax())
    edges = [-1, *cuts, curve.v.size]
    return Trusted(curve.part(slice(edges[best] + 1, edges[best + 1])), (best == 0, best == cuts.size))


def tail_fault(hook: str, trusted: Trusted, support: tuple[float, float]) -> str | None:
    """Why the function `hook`, which is log_survival or log_cdf, is not the tail of a continuous distribution."""
    whole = trusted.curve
    curve = whole.part(~np.isnan(whole.cdf))
    if curve.v.size < 2:
        undefined = f"{hook} is NaN all over the support. Look for an overflow, or the log of a negative number."
        return undefined if all(trusted.reaches) else None
    return (
        _above_zero(hook, curve)
        or _wrong_way(hook, curve)
        or _jump(hook, curve, support)
        or _undefined(hook, whole)
        or _short_of_an_end(curve, trusted.reaches, support)
    )


def middle_of(curve: Curve) -> np.ndarray:
    """The grid points where the density, in the grid's coordinate, is at least half its peak. It need not be
    normalised.
    """
    heights = np.nan_to_num(curve.density * np.gradient(curve.x, curve.v), posinf=0.0) if curve.x.size > 1 else curve.x
    return curve.x[heights >= 0.5 * heights.max(initial=0.0)]


def mass_fault(totals: np.ndarray) -> str | None:
    """An error message unless the density integrates to 1. `totals` are integrals split at different points."""
    if totals.size and (np.abs(totals - 1) < _AGREEMENT).all():
        return None
    if not totals.size or not np.isfinite(totals).all() or np.ptp(totals) > 1e-3 * totals.max():
        return (
            "log_density could not be integrated. It must be the log of a smooth density with one peak, all over "
            "`support`. For any other, write log_survival or log_cdf."
        )
    return f"its density integrates to {np.median(totals):.6g}, not 1. Check its constant, its log and `support`."


def _above_zero(hook: str, curve: Curve) -> str | None:
    logs = curve.log_tail
    if logs.max() <= _SLACK:
        return None
    above = np.flatnonzero(logs > logs.max().clip(max=1.0) / 10)
    shown = above[np.abs(curve.v[above]).argmin()]
    outermost = logs[:4] if hook == "log_survival" else logs[-4:]
    if logs.min() >= -_SLACK and abs(logs.max() - 1) < 1e-3:
        slip = "It seems to return the probability itself: return its log."
    elif logs.min() >= -_SLACK:
        slip = "It is never negative, so a minus sign is probably missing."
    elif np.ptp(outermost) < 1e-3 and outermost[0] > _SLACK:
        slip = f"The probability reaches {np.exp(outermost[0]):.4g}, so a normalising constant is probably missing."
    else:
        slip = f"The formula seems to hold on only part of the support. {SUPPORT_ADVICE}"
    return f"{hook} is {logs[shown]:.4g} at x = {curve.x[shown]:.4g}, but the log of a probability is at most 0. {slip}"


def _wrong_way(hook: str, curve: Curve) -> str | None:
    fallen = np.maximum.accumulate(curve.cdf) - curve.cdf
    if fallen.max() <= _SLACK:
        return None
    way, other = ("rises", "log_cdf") if hook == "log_survival" else ("falls", "log_survival")
    if (curve.cdf - np.minimum.accumulate(curve.cdf)).max() <= _SLACK:
        return f"{hook} {way} as x grows. It seems to be the other tail: name it {other}, or check its signs."
    return (
        f"{hook} {way} near x = {curve.x[(fallen > fallen.max() / 2).argmax()]:.4g}, which makes the density negative. "
        "Check its signs, its `support` and the ranges of its parameters."
    )


def _jump(hook: str, curve: Curve, support: tuple[float, float]) -> str | None:
    rises, x = np.diff(curve.cdf), curve.x[1:]
    clear = (np.abs(curve.v[1:]) < _FAR) & (np.minimum(x - support[0], support[1] - x) > 1e-9 * np.abs(x))
    flat = (curve.density[1:] == 0) & (curve.density[:-1] == 0)
    jumps = clear & is_unsplittable(curve) & (rises > CELL_MASS)
    if rises[flat & clear].sum() > 0.05:
        jumps |= flat & clear
    if not jumps.any():
        return None
    return (
        f"{hook} jumps at x = {x[np.where(jumps, rises, 0).argmax()]:.6g}, so the distribution is discrete there, and "
        "jss needs a continuous one. Remove any floor or rounding, and make the pieces of a jnp.where meet. For a "
        "family on whole numbers, subclass jss.Discrete."
    )


def _undefined(hook: str, curve: Curve) -> str | None:
    weighty = np.fmax(curve.smaller_tail[1:], curve.smaller_tail[:-1]) > 0.01
    breaks = weighty & (lost_to_nan(curve) > 0) & (np.abs(curve.v[1:]) < _FAR)
    if not breaks.any():
        return None
    return (
        f"{hook} turns to NaN at x = {curve.x[breaks.argmax()]:.4g}, in the midst of the distribution. Look for the "
        "log or a power of a negative number, or an overflow, and check `support`."
    )


def _short_of_an_end(curve: Curve, reaches: tuple[bool, bool], support: tuple[float, float]) -> str | None:
    for side, name in enumerate(("lower", "upper")):
        inwards = curve.part(slice(None, None, -1 if side else 1))
        left_over = np.abs(inwards.cdf - side)
        # A heavy tail is still decreasing at the end of the floating-point range. A faulty one has levelled off above
        # 0.
        outer = np.abs(inwards.v - inwards.v[0]) <= max(0.2 * abs(inwards.v[0]), 1.0)
        at_rest = np.ptp(left_over[outer]) < 1e-3 * left_over[0]
        if reaches[side] and left_over[0] > _SLACK and at_rest:
            return (
                f"its CDF is {inwards.cdf[0]:.6g} at the {name} end of its support ({support[0]:g}, {support[1]:g}), "
                f"where it must be {side}. Look for a missing term or constant in the formula, or set `support` to "
                "where the distribution really lies."
            )
    return None


def abrupt_ends(trusted: Trusted) -> list[float | None]:
    """For each tail, the point inside the declared support where its probability drops abruptly to 0, or None."""
    ends: list[float | None] = []
    for side in (0, 1):
        curve = trusted.curve.part(slice(None, None, -1 if side else 1))
        tail = np.nan_to_num(np.abs(curve.cdf - side))
        first = int((tail > NEGLIGIBLE).argmax())
        nothing = np.flatnonzero(tail[:first] == 0)
        stops = trusted.reaches[side] and nothing.size and tail[first] < 1e-7
        close = stops and abs(curve.v[first] - curve.v[nothing[-1]]) < 0.02
        ends.append(float(curve.x[first]) if close else None)
    return ends


def bulk_of(curve: Curve) -> Curve:
    """The points between the 1st and 99th percentiles, where even a naively written formula should be accurate."""
    return curve.part((curve.smaller_tail > 0.01) & (curve.density > 0) & np.isfinite(curve.density))


def disagreement(hook: str, bulk: Curve, others: Mapping[str, np.ndarray], share: float) -> str | None:
    """How another of the family's functions differs from `hook`, at more than this share of the points."""
    implied = {"log_cdf": np.log(bulk.cdf), "log_density": np.log(bulk.density), "inverse": bulk.x}
    for name, found in others.items():
        allowed = _AGREEMENT * bulk.smaller_tail / bulk.density + 1e-12 * np.abs(bulk.x)
        wrong = ~(np.abs(found - implied[name]) <= (allowed if name == "inverse" else _AGREEMENT))
        if wrong.sum() > share * wrong.size:
            at = np.flatnonzero(wrong)[wrong.sum() // 3]
            place = f"probability {bulk.cdf[at]:.4g}" if name == "inverse" else f"x = {bulk.x[at]:.4g}"
            return (
                f"{name} and {hook} disagree: at {place}, {name} gives {found[at]:.6g} and {hook} implies "
                f"{implied[name][at]:.6g}. {_likely_slip(name, found, implied[name])} Correct one of them, or "
                f"delete {name}, which is optional."
            )
    return None


def _likely_slip(name: str, found: np.ndarray, implied: np.ndarray) -> str:
    if name == "inverse":
        swapped = found[0] > found[-1]
        return "log_p and log_q seem to be swapped." if swapped else "Its log_p and log_q are the logs of the tails."
    if np.allclose(found, np.exp(implied), rtol=1e-4):
        return f"{name} seems to lack its log."
    if np.ptp(found - implied) < 1e-4:
        return f"They differ by a constant factor of {np.exp(found[0] - implied[0]):.4g}."
    return "One of the two formulas has a slip."


def moments_fault(
    hook: str, curve: Curve, density: Callable[[np.ndarray], np.ndarray], given: np.ndarray
) -> str | None:
    """How the mean and variance `given` differ from the curve's, where its tails are light enough to tell."""
    nodes, weights = gauss_legendre(4)
    widths = np.diff(curve.x)[:, None]
    x = (curve.x[:-1, None] + widths * nodes).ravel()
    mass = np.nan_to_num(density(x), posinf=0.0, neginf=0.0) * (widths * weights).ravel()
    if not abs(mass.sum() - 1) < _AGREEMENT:
        return None
    mean, far = mass @ x, ~np.repeat(curve.smaller_tail[1:] > 1e-7, nodes.size)
    for power, name in ((1, "mean"), (2, "variance")):
        terms = mass * np.abs(x - mean) ** power
        if not terms[far].sum() < 1e-3 * terms.sum():
            return None
        implied, found = mean if power == 1 else terms.sum(), given[power - 1]
        if not abs(found - implied) < 3e-3 * terms.sum() + _AGREEMENT * abs(implied):
            return (
                f"moments and {hook} disagree: moments gives a {name} of {found:.6g} and {hook} implies {implied:.6g}. "
                "It must return the mean and the variance (not the sd or the second moment). Correct it, or delete it."
            )
    return None
