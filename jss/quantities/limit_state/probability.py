"""The log odds that a margin g of independent variables is positive, with its derivatives in their parameters.

The side of g = 0 that the medians are not on is integrated. The derivatives come from the surface itself, which does
not move with the parameters θ:

    ∂P/∂θ = -∫ f(x; θ) · Σ_j (∂g/∂x_j)·(∂x_j/∂θ) / |∇g| dS,    where ∂x_j/∂θ = -(∂F_j/∂θ)/f_j.

Autodiff of that integrand at fixed x gives the higher derivatives. None is taken through a search, and a corner of the
surface, as `min` and `max` make, loses nothing.
"""

import functools
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.base import Distribution
from jss.numerics.derivatives import forward_by_element, moving_in, value_and_jacobian, value_and_slope
from jss.numerics.lines.design_points import DesignPoints, Margin, design_points
from jss.numerics.lines.sampling import Budget, Sampled, Surface, sample_lines, surface_of
from jss.quantities.base import Linked, odds_from_smaller
from jss.quantities.integrals import EXACT, Integral
from jss.quantities.limit_state.margins import Source, margin_of
from jss.quantities.limit_state.standard import StandardMap

# Where the margin is NaN it counts as failing, if that is rarer than the first or a smaller share than the second.
_LOG_IMPOSSIBLE, _SLIGHT_SHARE = np.log(1e-15), 1e-3
_PROBE = 2.0  # a normal score


@jax.tree_util.register_static
class Formula(NamedTuple):
    source: Source
    names: tuple[str, ...]  # of the variables that have some scatter


class Space(NamedTuple):
    """A margin in standard normal space, with its sign turned so that it is positive at the origin."""

    formula: Formula
    table: StandardMap
    fixed: Mapping[str, Array]
    at_medians: Array  # with the sign that it was given
    sizes: list[Array]  # of its branches

    @classmethod
    def of(cls, source: Source, variables: Mapping[str, Distribution]) -> "Space":
        fixed = {name: jnp.asarray(x.fixed_value, float) for name, x in variables.items() if x.fixed_value is not None}
        formula = Formula(source, tuple(name for name in variables if name not in fixed))
        table, axes = StandardMap.of([variables[name] for name in formula.names]), np.eye(len(formula.names))
        about = table(jnp.hstack([0 * axes[:, :1], _PROBE * axes, -_PROBE * axes]))
        values, branches = margin_of(source, dict(zip(formula.names, about)), fixed)
        # A branch's size is how far it moves about the medians. It is then roughly in standard deviations.
        sizes = [jnp.sqrt((_finite(branch - branch[0]) ** 2).sum(0)) for branch in branches]
        sizes = [jnp.where((size > 0) & (size < jnp.inf), size, 1.0) for size in sizes]
        return lax.stop_gradient(cls(formula, table, fixed, values[0], sizes))

    @property
    def margin(self) -> Margin:
        """A lone variable is given an idle companion, so that lines have somewhere to start from."""
        return Margin(max(len(self.formula.names), 2), self.at, self.with_gradient)

    def of_values(self, x: Array) -> Array:
        value = margin_of(self.formula.source, dict(zip(self.formula.names, x)), self.fixed, self.sizes)[0]
        return jnp.where(self.at_medians > 0, value, 1e-300 - value)  # a margin of 0 fails on either side

    def slopes_in_values(self, x: Array) -> tuple[Array, Array]:
        along = np.eye(len(x))[..., None] + jnp.zeros_like(x)
        return jax.vmap(lambda tangent: jax.jvp(self.of_values, (x,), (tangent,)), out_axes=(None, 0))(along)

    @jax.jit
    def at(self, u: Array) -> Array:
        return self.of_values(self.table(u))

    @jax.jit
    def with_gradient(self, u: Array) -> tuple[Array, Array]:
        x, rates = value_and_slope(self.table, u)
        value, slopes = self.slopes_in_values(x)
        return value, jnp.pad(slopes * rates, ((0, len(u) - len(x)), (0, 0)))


class Solution(NamedTuple):
    space: Space
    found: DesignPoints
    sampled: Sampled
    table_error: Array

    @property
    def is_undefined(self) -> Array:
        share, log_whole = self.sampled.undefined, self.sampled.log_probability
        return jnp.isnan(self.space.at_medians) | (share > _SLIGHT_SHARE) & (
            jnp.log(share) + log_whole > _LOG_IMPOSSIBLE
        )

    def linked(self, log_probability: Array) -> Linked:
        error = self.sampled.error + self.sampled.at_jumps + self.table_error
        odds = odds_from_smaller(Integral(jnp.minimum(log_probability, 0.0), error), self.space.at_medians > 0, EXACT)
        # The error is to be relative to the smaller side, which need not be the one that was integrated.
        error *= jnp.maximum(1.0, 1 / jnp.expm1(-jnp.minimum(self.sampled.log_probability, -1e-300)))
        return Linked(jnp.where(self.is_undefined, jnp.nan, odds.value), error)


@functools.partial(jax.jit, static_argnums=1)
def solve(space: Space, budget: Budget) -> Solution:
    found = design_points(space.margin)
    sampled = sample_lines(space.margin, found, budget)
    misplaced = space.table.error_near((found.direction * found.distance[:, None]).T)
    pull = jnp.abs(found.direction.T[: len(misplaced)]) * (found.distance + 1) * sampled.shares
    return Solution(space, found, sampled, (misplaced * pull).sum())


@jax.jit
def _surface(solution: Solution) -> Surface:
    return surface_of(solution.space.margin, solution.found, solution.sampled)


def log_odds_of_holding(source: Source, variables: Mapping[str, Distribution], budget: Budget) -> Linked:
    if all(variable.fixed_value is not None for variable in variables.values()):
        value = margin_of(source, {name: jnp.full(1, x.fixed_value, float) for name, x in variables.items()}, {})[0][0]
        return Linked(jnp.where(value <= 0, -jnp.inf, value * jnp.inf), jnp.zeros(()))
    solution = solve(space := Space.of(source, variables), budget)
    varying = [variables[name] for name in space.formula.names]
    fixed = {name: jnp.asarray(variables[name].fixed_value, float) for name in space.fixed}
    held = solution.sampled.log_probability, space, _surface(solution), lax.stop_gradient(varying)
    return solution.linked(_log_probability(*held, varying, fixed))


@jax.custom_jvp
def _log_probability(value: Array, space: Space, surface: Surface, held: Any, varying: Any, fixed: Any) -> Array:
    """The `value` that was found for the `held` variables. The last two arguments are those that move."""
    return value


def _derivative(primals: tuple[Any, ...], tangents: tuple[Any, ...]) -> tuple[Array, Array]:
    (value, space, surface, held, varying, fixed), (*_, moves, shifts) = primals, tangents
    again, moved = _log_probability(*primals), space._replace(fixed=fixed)
    points, safe_points, direction, weight = surface
    if fixed:  # a constant does move the surface, so each point follows it along its line
        rate = (space.with_gradient(safe_points)[1] * direction).sum(0)
        slide = _finite((space.at(safe_points) - moved.at(safe_points)) / rate)
        weight *= jnp.exp(-slide * ((points * direction).sum(0) + slide / 2))
        points, safe_points = points + slide * direction, safe_points + slide * direction
    x, (safe_x, rates) = space.table(points), value_and_slope(space.table, safe_points)
    slopes = moved.slopes_in_values(safe_x)[1]
    log_ratio = sum(forward_by_element(_log_ratio, *each) for each in zip(varying, held, x))
    weight = -weight / jnp.abs((slopes * rates * direction[: len(x)]).sum(0))
    weight = lax.optimization_barrier(weight * jnp.exp(log_ratio + _finite(value - again)))

    change = jnp.zeros(())
    for variable, move, own, is_low, slope in zip(varying, moves, x, points < 0, slopes):
        if moving := moving_in(leaves := jax.tree.leaves(move)):
            drifts = forward_by_element(functools.partial(_drifts, moving), variable, own, is_low)
            change += _finite(weight * slope * drifts).sum(1) @ jnp.stack([leaves[place] for place in moving])
    for name in (name for name in fixed if moving_in([shifts[name]])):

        def margin(constant: Array, name: str = name) -> Array:
            return moved._replace(fixed={**fixed, name: constant}).of_values(safe_x)

        change += _finite(weight * value_and_slope(margin, fixed[name])[1]).sum() * shifts[name]
    return again, change


_log_probability.defjvp(_derivative, symbolic_zeros=True)


def _finite(terms: Array) -> Array:
    """Points of no weight may lie where a density or the margin is undefined."""
    return jnp.where(jnp.isfinite(terms), terms, 0.0)


def _log_ratio(variable: Distribution, held: Distribution, x: Array) -> Array:
    return lax.optimization_barrier(_finite(variable.logpdf(x) - held.logpdf(x)))


def _drifts(moving: list[int], variable: Distribution, x: Array, is_low: Array) -> Array:
    """∂x/∂θ at a fixed probability, from the smaller tail, with a row for each of the `moving` leaves."""
    leaves, layout = jax.tree.flatten(variable)

    def log_tail(numbers: Array) -> Array:
        own = dict(zip(moving, numbers))
        member = jax.tree.unflatten(layout, [own.get(place, leaf) for place, leaf in enumerate(leaves)])
        return jnp.where(is_low, member.logcdf(x), member.logsf(x))

    tail, slopes = value_and_jacobian(log_tail, jnp.stack([leaves[place] for place in moving]))
    return lax.optimization_barrier(
        _finite(jnp.where(is_low, -1.0, 1.0) * jnp.exp(tail - variable.logpdf(x)) * slopes.T)
    )
