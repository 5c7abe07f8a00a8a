"""Whether a posterior has a finite total, judged from how its marginal densities fall far from the mode.

Each coordinate is held at distances t that grow geometrically, on either side, and the others are maximised, so that a
curved ridge is followed. Laplace's approximation then gives the marginal density m(t). The total is finite only if
t·m(t) falls, which is judged between the last two distances at which the arithmetic still held.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.inference.mle import MLEResult
from jss.inference.posterior import Density, Priors
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.numerics.derivatives import second_order
from jss.numerics.linalg import invert_symmetric
from jss.numerics.newton import Box, Outcome, Precision, maximise

_STAGES, _ITERATIONS = 12, 40
_FURTHEST_LOG, _FURTHEST = 200.0, 1e6  # in a coordinate that is a logarithm, and in one that is not
_LEAST_FALL = 0.1  # the power of t by which t·m(t) must fall
_VANISHED = 700.0  # a fall in the log density beyond which nothing is followed
_NEAR, _RUNAWAY = 8.0, 100.0  # t·m(t) may rise in any posterior as far as the first, and no mode lies at the second
_ROUGH = Precision(1e-5, 1e-10, 0.1)


class _Ray(NamedTuple):
    y: Any  # the last point
    slope: Any  # of the ridge there, in t
    t: Any
    growth: Any  # of t, from stage to stage
    top: Any  # the log density at the mode
    height: Any  # log t·m(t)
    is_heavy: Any
    is_over: Any


def _either(is_first: Array, first: _Ray, second: _Ray) -> _Ray:
    return jax.tree.map(lambda one, other: jnp.where(is_first, one, other), first, second)


def is_improper(structure: Structure, priors: Priors, data: Data, maximum: MLEResult) -> Array:
    """For one data set."""
    density = Density(structure, priors, data, maximum)
    size = len(density.origin)
    everywhere = Box(np.full(size, -np.inf), np.full(size, np.inf))
    is_log = np.array([span.low is not None or span.high is not None for span in density.ranges])

    def climbed(start: Array, held: Array) -> tuple[Array, Array, Array, Array]:
        """The best point with these coordinates held, the log marginal there, whether that is sound, and the sds."""

        def quadratic(y: Array) -> tuple[Array, Array, Array]:
            value, gradient, hessian = second_order(density, y)
            return value, jnp.where(held, 0.0, gradient), jnp.where(held | held[:, None], -np.eye(size), hessian)

        top = maximise(quadratic, start, everywhere, _ITERATIONS, precision=_ROUGH)
        inverse = invert_symmetric(-top.hessian)
        is_sound = (top.outcome == Outcome.CONVERGED) & jnp.isfinite(top.value) & (inverse.least_pivot > 1e-9)
        return top.z, top.value - inverse.log_determinant / 2, is_sound, jnp.sqrt(jnp.diag(inverse.matrix))

    def ray(held: Array, side: Array) -> Array:
        """Whether one tail is too heavy. Stage 0 finds the mode, so that one copy of the optimiser serves."""

        def stage(old: _Ray, number: Array) -> tuple[_Ray, None]:
            t = old.t * old.growth
            ahead = old.y + jnp.where(held, side, old.slope) * (t - old.t)
            starts = jnp.stack([ahead, jnp.where(held, ahead, old.y)])  # a ridge may run straight on, or level off
            start = jnp.where(old.is_over, 0.0, starts[jnp.argmax(jax.vmap(density)(starts))])
            y, marginal, is_sound, sds = climbed(start, held & (number > 0))

            first_t = jnp.clip(jnp.nan_to_num(2 * (sds * held).sum(), nan=1.0), 1e-3, 2.0)
            growth = (jnp.where((held & is_log).any(), _FURTHEST_LOG, _FURTHEST) / first_t) ** (1 / (_STAGES - 1))
            has_run_off = (is_log & (jnp.abs(y) > _RUNAWAY)).any() & ~is_sound
            begun = _Ray(y, 0 * y, first_t / growth, growth, marginal, jnp.inf, has_run_off, has_run_off)

            height = marginal + jnp.log(t)
            is_heavy = (height > old.height - _LEAST_FALL * jnp.log(old.growth)) & (t > _NEAR)
            moved = old._replace(y=y, slope=(y - old.y) / (t - old.t), t=t, height=height)
            moved = moved._replace(is_heavy=is_heavy, is_over=height < old.top - _VANISHED)
            moved = _either(is_sound & ~old.is_over, moved, old._replace(is_over=True))
            return _either(number == 0, begun, moved), None

        zero, no = jnp.zeros(()), jnp.asarray(False)
        blank = _Ray(jnp.zeros(size), jnp.zeros(size), zero, zero + 1, zero, zero, no, no)
        return lax.scan(stage, blank, jnp.arange(_STAGES + 1))[0].is_heavy

    held, sides = np.tile(np.eye(size, dtype=bool), (2, 1)), np.repeat([1.0, -1.0], size)
    return jax.vmap(ray)(jnp.asarray(held), jnp.asarray(sides)).any()
