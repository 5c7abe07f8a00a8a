"""Points on the profile likelihood of a quantity ψ: the ends of the `profile` and `rstar` intervals, and the curve.

The profile is ℓp(ψ) = max ℓ(θ) subject to ψ(θ) = ψ, and its signed root r = sign(ψ - ψ̂)·sqrt(2·(ℓ̂ - ℓp(ψ))) rises
with ψ.

`profile_endpoint` applies Newton's method to the Lagrange conditions ∇ℓ = λ·g, with g = ∇ψ, and to r = target, all at
once, in the manner of Venzon and Moolgavkar (Applied Statistics 37, 1988). With W = λ·∇²ψ - ∇²ℓ, each step is the
Newton step W⁻¹∇ℓ projected onto the constraint, plus the move Δψ·W⁻¹g/(gᵀW⁻¹g) that brings r to its target.

`bracketed_endpoint` is slower and surer, and takes over where that fails. It maximises ℓ - k·(ψ - c)²/2, whose maxima
all lie on the profile, and brackets the centre c by false position.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jss.inference.delta import Linearised, linearised_from
from jss.inference.mle import MLEResult
from jss.inference.rstar import LogDeparture, departure_from
from jss.model.likelihood import Frame, Likelihood
from jss.model.sample import Data
from jss.model.structure import Structure
from jss.numerics.derivatives import second_order
from jss.numerics.linalg import Inverse, invert_symmetric, times
from jss.numerics.lockstep import in_any_row
from jss.numerics.newton import Outcome, maximise
from jss.numerics.precision import library_of
from jss.quantities.base import Linked, Quantity
from jss.quantities.integrals import STANDARD, Rule

# r* is 0/0 at the maximum, so it is not evaluated at roots smaller than this, but interpolated across them.
LEAST_ROOT = 0.1
_TOLERANCE = 1e-5
# A first, cheaper rule of integration hands over to the full one at this many times that tolerance. A sampled integral
# is too rough to go further. The last step is still taken, so what is left is of the second order.
_SLACK = 300.0
_STEEPEST = 1e8
_STIFFNESS = 10.0  # of the penalty in `bracketed_endpoint`, against the likelihood's own curvature


class Target(NamedTuple):
    """What to solve for."""

    level: Any  # the value that the root must reach
    corrected: Any  # whether that is r* or the plain root


class Endpoint(NamedTuple):
    """A point of the profile."""

    value: Any  # of the quantity, on its link scale
    root: Any
    correction: Any  # r* minus the root
    found: Any
    on_edge: Any

    @classmethod
    def at(cls, estimate: Linearised) -> "Endpoint":
        """A limit that stays at the estimate. It has no root."""
        xp, shape = library_of(estimate), estimate.value.shape
        return cls(
            estimate.value, xp.full(shape, jnp.nan), xp.zeros(shape), xp.ones(shape, bool), xp.zeros(shape, bool)
        )


# Often the larger part of a program, so it is traced once for all methods and sample sizes.
@functools.partial(jax.jit, static_argnums=0)
def _expand(
    rule: Rule, structure: Structure, quantity: Quantity, frame: Frame, z: Array
) -> tuple[Linked, Array, Array]:
    likelihood, rule = Likelihood(structure, {}, frame), rule._replace(for_limits=True)
    linked, slopes, curvatures = second_order(lambda at: quantity.linked(likelihood.distributions(at), rule), z)
    return linked, slopes.value, curvatures.value


class _Problem(NamedTuple):
    likelihood: Likelihood
    quantity: Quantity
    maximum: MLEResult
    estimate: Linearised
    log_departure: LogDeparture | None
    rule: Rule

    def quantity_at(self, z: Array) -> tuple[Linked, Array, Array]:
        """The quantity, with its gradient and Hessian."""
        return _expand(self.rule, self.likelihood.structure, self.quantity, self.likelihood.frame, z)

    def root(self, value: Array, loglik: Array) -> Array:
        size = jnp.sqrt(jnp.maximum(2 * (self.maximum.loglik - loglik), 1e-20))
        return jnp.where(value < self.estimate.value, -size, size)

    def correction(self, z: Array, root: Array, gradient: Array, inverse: Inverse) -> Array:
        if self.log_departure is None:
            return jnp.zeros(())
        return (self.log_departure(z, gradient, inverse) - jnp.log(jnp.abs(root))) / root

    def on_edge(self, z: Array) -> Array:
        box = self.likelihood.structure.box()
        return ((z <= box.low) | (z >= box.high)).any()


def _pose(
    structure: Structure,
    quantity: Quantity,
    data: Data,
    maximum: MLEResult,
    estimate: Linearised,
    higher_order: bool,
    rule: Rule = STANDARD,
) -> _Problem:
    likelihood = Likelihood(structure, data, maximum.frame)
    log_departure = departure_from(likelihood, maximum) if higher_order else None
    return _Problem(likelihood, quantity, maximum, estimate, log_departure, rule)


class _Walk(NamedTuple):
    base: Array  # the last point that was accepted
    drop: Array  # in log-likelihood there
    trial: Array
    slope: Array  # of the profile log-likelihood, which is the Lagrange multiplier
    end: Endpoint


class _State(NamedTuple):
    steps: Array
    walk: _Walk
    last: tuple[Linked, Array]  # the quantity and its gradient, where they were last computed
    is_rough: Array  # whether the first rule of integration is still in use


def profile_endpoint(
    structure: Structure,
    quantity: Quantity,
    data: Data,
    maximum: MLEResult,
    estimate: Linearised,
    target: Target,
    *,
    higher_order: bool,
    rule: Rule = STANDARD,
    first_rule: Rule | None = None,
) -> tuple[Endpoint, Linearised]:
    """Newton's method on the constrained maximum and on its root together.

    Aimed at a plain root of 0, it stays at the maximum, and its second result is what `linearise` would give. That
    spares a lone data set the compilation of a second program. With `first_rule`, that brings it near the answer.
    """
    problem, box = _pose(structure, quantity, data, maximum, estimate, higher_order, rule), structure.box()

    def step(walk: _Walk, expansion: tuple[Linked, Array, Array], slack: Any) -> _Walk:
        z, (linked, gradient, curvature) = walk.trial, expansion
        loglik, score, hessian = problem.likelihood.quadratic(z)
        value = linked.value
        travelled = value - estimate.value

        # W, with a multiple of ggᵀ added. That changes no step, and makes the matrix positive definite.
        stiffness = 2 * jnp.abs(walk.slope) / jnp.maximum(jnp.abs(travelled), 0.01 * estimate.se)
        information = walk.slope * curvature - hessian + stiffness * gradient * gradient[:, None]
        inverse = invert_symmetric(information, box.blocks(z, score - walk.slope * gradient))
        newton_step, normal_step = times(inverse.matrix, score), times(inverse.matrix, gradient)
        variance = (gradient * normal_step).sum()  # gᵀW⁻¹g
        at_active_bound = variance == 0  # the boundary stops the quantity from going further
        normal_step /= jnp.where(at_active_bound, 1.0, variance)
        slope = (score * normal_step).sum()
        tangent_step = newton_step - (gradient * newton_step).sum() * normal_step
        gain = (tangent_step * (score - slope * gradient)).sum() / 2

        drop = maximum.loglik - loglik
        root = problem.root(value, loglik + jnp.minimum(gain, 0.75 * drop))
        correction = problem.correction(z, root, gradient, inverse)
        wanted = target.level - jnp.where(target.corrected & (gain < 0.3), correction, 0.0)
        wanted = jnp.where(target.corrected & (jnp.abs(wanted) < LEAST_ROOT), jnp.sign(root) * LEAST_ROOT, wanted)
        # The root is nearly linear in ψ. Its tangent is trusted only within a factor of its chord.
        chord = travelled / root
        rate = jnp.where(slope * root < 0, jnp.clip(-root / slope, 0.2 * chord, 5 * chord), chord)
        ratio = wanted / root
        move = jnp.clip((wanted - root) * rate, -jnp.abs(travelled), jnp.abs(travelled)) / (1.0 + 4 * gain**2)
        move = jnp.where(move * travelled < -0.7 * travelled**2, -0.7 * travelled, move)
        damping = jnp.minimum(1.0, jnp.sqrt(1.5 / jnp.abs(gain)))
        trial = box.advance(z, damping * tangent_step + move * normal_step)
        trial = jnp.where(ratio < 0.3, jnp.clip(maximum.z + ratio * (z - maximum.z), box.low, box.high), trial)

        settled = (jnp.abs(gain) < 1e-9 * slack**2) & (inverse.least_pivot > 0) & (drop > -1e-6)
        # The correction used the last step's multiplier. This is, to first order, how far the new one would move it.
        projected = inverse.matrix - variance * normal_step * normal_step[:, None]
        lag = jnp.where(target.corrected, (slope - walk.slope) * (projected * curvature).sum() / (2 * root), 0.0)
        on_target = jnp.maximum(jnp.abs(wanted - root), jnp.abs(lag)) < _TOLERANCE * slack
        found = settled & jnp.where(at_active_bound, ratio > 1, on_target)
        stopped = settled & at_active_bound & (travelled == 0)
        end = Endpoint(
            value + jnp.where(at_active_bound, 0.0, move), wanted, correction, found | stopped, problem.on_edge(z)
        )
        accepted = _Walk(
            z, drop, trial, jnp.where(slope * root < 0, slope, -root / chord) * jnp.minimum(ratio, 2.0), end
        )
        rejected = walk._replace(trial=walk.base + 0.4 * (z - walk.base))
        usable = stopped | (jnp.isfinite(trial.sum() + drop) & (drop < jnp.maximum(walk.drop, target.level**2 + 3.0)))
        return jax.tree.map(functools.partial(jnp.where, usable), accepted, rejected)

    guess = jnp.where(target.corrected & (jnp.abs(target.level) < LEAST_ROOT), LEAST_ROOT, target.level)
    zero, no = jnp.zeros(()), jnp.asarray(False)
    trial = jnp.clip(maximum.z + guess * estimate.direction, box.low, box.high)
    first = _Walk(maximum.z, zero, trial, -guess / estimate.se, Endpoint(zero, zero, zero, no, no))
    steps = jnp.where(guess == 0, 1, 25)

    def is_running(state: _State) -> Array:
        return (state.steps < steps) & ~state.walk.end.found

    def advance(state: _State) -> _State:
        """One loop serves both rules, so that all else is compiled once. Rows wait until none needs the first."""
        count, walk, _, is_rough = state
        if first_rule is None:
            any_rough, expansion = False, problem.quantity_at(walk.trial)
        else:
            ways = (problem._replace(rule=own).quantity_at for own in (first_rule, rule))
            expansion = lax.cond(any_rough := in_any_row(is_rough), *ways, walk.trial)
        slack = jnp.where(any_rough | bool(quantity.error_allowed), _SLACK, 1.0)
        new = _State(count + 1, step(walk, expansion, slack), expansion[:2], is_rough)
        if first_rule is not None:
            handed = _State(count * 0, new.walk._replace(end=first.end), new.last, no)
            new = jax.tree.map(functools.partial(jnp.where, is_rough & ~is_running(new)), handed, new)
        return jax.tree.map(functools.partial(jnp.where, is_running(state) & (is_rough == any_rough)), new, state)

    state = _State(
        jnp.int32(0), first, (Linked(zero, zero), jnp.zeros_like(trial)), jnp.asarray(first_rule is not None)
    )
    state = lax.while_loop(lambda state: in_any_row(is_running(state)), advance, state)
    return state.walk.end, linearised_from(structure, maximum, *state.last)


class _Bracket(NamedTuple):
    z: Array  # at the inner end
    inner: Array  # (distance of the penalty's centre, miss, value) at the furthest point that falls short
    outer: Array  # the same at the nearest point that overshoots
    distance: Array  # to try next
    end: Endpoint
    done: Array


def bracketed_endpoint(
    structure: Structure,
    quantity: Quantity,
    data: Data,
    maximum: MLEResult,
    estimate: Linearised,
    target: Target,
    *,
    higher_order: bool,
    by_value: bool = False,
) -> Endpoint:
    """Drag the fit outwards with a quadratic penalty on ψ, and bracket the pull at which it reaches the aim.

    Every maximum of the penalised likelihood lies on the profile. With `by_value`, the level is ψ - ψ̂ and not a root.
    If the likelihood never falls far enough, the result is the furthest value that the model can reach.
    """
    problem, box = _pose(structure, quantity, data, maximum, estimate, higher_order), structure.box()
    unit = jnp.where(estimate.se > 0, estimate.se, 1.0)
    stiffness, side = _STIFFNESS / unit**2, jnp.where(target.level < 0, -1.0, 1.0)
    level = jnp.abs(target.level) / (unit if by_value else 1.0)

    def step(state: tuple[Array, _Bracket]) -> tuple[Array, _Bracket]:
        count, bracket = state
        centre = estimate.value + side * unit * bracket.distance

        def penalised(z: Array) -> tuple[Array, Array, Array, Any]:
            loglik, score, hessian = problem.likelihood.quadratic(z)
            (value, _), gradient, curvature = problem.quantity_at(z)
            pull = stiffness * (centre - value)
            hessian += pull * curvature - stiffness * gradient * gradient[:, None]
            return loglik - pull * (centre - value) / 2, score + pull * gradient, hessian, (loglik, value, gradient)

        ascent = maximise(penalised, bracket.z, box, 60, (jnp.nan, jnp.nan, jnp.zeros_like(bracket.z)))
        loglik, value, gradient = ascent.extra
        if by_value:  # the pull is the profile's slope, which closes the last small gap
            loglik += stiffness * (centre - value) * (value - estimate.value - target.level)
        root = problem.root(value, loglik)
        correction = problem.correction(ascent.z, root, gradient, invert_symmetric(-ascent.hessian))
        reached = root + jnp.where(target.corrected & (jnp.abs(root) > LEAST_ROOT), correction, 0.0)
        miss = side * ((value - estimate.value) / unit if by_value else reached) - level
        short, here = miss < 0, jnp.stack([bracket.distance, miss, value])
        inner, outer = jnp.where(short, here, bracket.inner), jnp.where(short, bracket.outer, here)

        bracketed = outer[0] < jnp.inf
        share = jnp.nan_to_num(inner[1] / (inner[1] - outer[1]), nan=0.5)
        between = inner[0] + (outer[0] - inner[0]) * jnp.where(count % 3 == 2, jnp.clip(share, 0.3, 0.7), share)
        beyond = inner[0] * jnp.clip(1.05 * level / jnp.maximum(inner[1] + level, 1e-9), 1.1 ** (count + 1), 3.0)

        hit = jnp.abs(miss) < _TOLERANCE * (_SLACK if quantity.error_allowed else 1.0)
        # A profile with several maxima can jump across the aim. The further side of the jump is the safe answer.
        jumped = bracketed & (outer[0] - inner[0] < 1e-5 * outer[0])
        endless = ~bracketed & (bracket.distance > 1e4 * (1 + level))
        # A threshold that nears the load takes ψ to infinity at a finite cost. Past this slope, rounding decides.
        endless |= short & (jnp.abs(gradient).max() > _STEEPEST * unit)
        # The quantity can go no further at a boundary, or at a peak of its own such as `between` has.
        stopped = problem.on_edge(ascent.z) | (ascent.outcome == Outcome.CONVERGED)
        at_active_bound = endless & stopped & (jnp.abs(value - bracket.inner[2]) < 1e-6 * unit)
        value = jnp.where(hit | at_active_bound, value, jnp.where(endless, side * jnp.inf, outer[2]))
        settled = (
            (ascent.outcome == Outcome.CONVERGED) | (ascent.outcome == Outcome.PLATEAU) | problem.on_edge(ascent.z)
        )
        found = hit & settled if by_value else hit | endless | (jumped & ~target.corrected & jnp.isfinite(outer[1]))
        end = Endpoint(value, root, correction, found, problem.on_edge(ascent.z))
        z = jnp.where(short, ascent.z, bracket.z)
        return count + 1, _Bracket(z, inner, outer, jnp.where(bracketed, between, beyond), end, hit | jumped | endless)

    zero, no = jnp.zeros(()), jnp.asarray(False)
    inner, outer = jnp.stack([zero, -level, estimate.value]), jnp.full(3, jnp.inf)
    first = _Bracket(maximum.z, inner, outer, jnp.minimum(level, 2.0), Endpoint(zero, zero, zero, no, no), no)
    return lax.while_loop(lambda state: (state[0] < 60) & ~state[1].done, step, (jnp.int32(0), first))[1].end
