"""The Bayes estimate under a user's own loss: the value whose mean loss over the posterior draws is least.

It is bracketed on a grid that spans the draws and reaches beyond them, and is then found by golden-section search.
"""

import inspect

import jax
import numpy as np

from jss.distributions.users_code import explaining
from jss.errors import InputError
from jss.methods.core.losses import OwnLoss
from jss.quantities.links import Link

_USAGE = "Write it as loss(estimate, value), element by element, as in (estimate - value) ** 2."
_SHARES, _BEYOND = np.linspace(0, 1, 21), np.array([0.25, 1.0])  # of the draws, and of their range
_GOLDEN, _SECTIONS = (3 - 5**0.5) / 2, 36
_TRIALS = np.array([-1.1, -0.4, 0.2, 0.7, 1.3])  # on the link scale


def _losses(loss: OwnLoss, estimates: np.ndarray, values: np.ndarray) -> np.ndarray:
    with explaining(f"The loss {loss.spec}", _USAGE, loss.function), jax.enable_x64(True), np.errstate(all="ignore"):
        found = np.asarray(loss.function(*map(np.array, np.broadcast_arrays(estimates, values))), float)
    if found.shape != np.broadcast_shapes(estimates.shape, values.shape):
        raise InputError(f"The loss {loss.spec} must return a number for each element, and not their mean. {_USAGE}")
    return found


def check(loss: OwnLoss, link: Link) -> None:
    """Refuse a function that is not least where the estimate is right."""
    try:
        names = [*inspect.signature(loss.function).parameters]
    except (TypeError, ValueError):
        names = []
    if names[1:2] == ["estimate"]:
        raise InputError(f"The loss {loss.spec} takes its arguments the wrong way round. {_USAGE}")
    values = Link.POSITIVE.undo(_TRIALS) if link is Link.REAL else link.undo(_TRIALS)
    table = _losses(loss, values[:, None], values)
    if np.isnan(table).any():
        estimate, value = values[np.argwhere(np.isnan(table))[0]]
        raise InputError(f"The loss {loss.spec} is NaN at estimate = {estimate:.3g}, value = {value:.3g}. {_USAGE}")
    excess, size = table - np.diag(table), np.abs(table[np.isfinite(table)]).max(initial=0)
    if (excess < -1e-9 * size).any():
        estimate, value = values[np.argwhere(excess < -1e-9 * size)[0]]
        raise InputError(
            f"The loss {loss.spec} has no minimum at the true value: if that is {value:.3g}, an estimate of "
            f"{estimate:.3g} loses less. Look for a wrong sign, or a missing square or absolute value. {_USAGE}"
        )


def least_loss(loss: OwnLoss, link: Link, linked: np.ndarray) -> np.ndarray:
    """The estimate on the link scale, from draws on the last axis. It is NaN where the mean loss has no minimum."""
    values = link.undo(linked)

    def risk(at: np.ndarray) -> np.ndarray:
        return _losses(loss, link.undo(at)[..., None], values).mean(-1)

    with np.errstate(invalid="ignore"):
        inside = np.quantile(linked.clip(-700, 700) if link is not Link.REAL else linked, _SHARES, -1)
        margins = np.multiply.outer(_BEYOND, inside[-1] - inside[0])
        grid = np.concatenate([inside[0] - margins[::-1], inside, inside[-1] + margins])
        risks = np.array([np.nan_to_num(risk(at), nan=np.inf, posinf=np.inf) for at in grid])
        place, least = risks.argmin(0)[None], risks.min(0)
        has_minimum = np.isfinite(least) & ((least < np.minimum(risks[0], risks[-1])) | (margins[0] == 0))
        low, best, high = (np.take_along_axis(grid, np.clip(place + by, 0, len(grid) - 1), 0)[0] for by in (-1, 0, 1))
        for _ in range(_SECTIONS):
            trial = best + _GOLDEN * np.where(high - best > best - low, high - best, low - best)
            is_better = (found := risk(trial)) < least
            best, worse = np.where(is_better, trial, best), np.where(is_better, best, trial)
            low, high = np.where(worse < best, worse, low), np.where(worse > best, worse, high)
            least = np.where(is_better, found, least)
    return np.where(has_minimum, best, np.nan)
