"""Each operation that the evaluator knows gives what XLA gives, on awkward values too."""

import math
import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax
from jax.scipy import special

from jss.engine.evaluator import arrays, elementwise, keys, planning
from jss.engine.evaluator.plan import Allowance, Overspent
from jss.numerics.replacing import primitives_in

RNG = np.random.default_rng(0)
FLOATS = np.array(
    [-np.inf, -1e300, -745.5, -3, -2.5, -1, -0.5, -0.0, 0, 1e-150, 0.3, 1, 2, 2.5, 30, 1e100, np.inf, np.nan]
)
INTEGERS = np.array([-(2**31), -7, -2, -1, 0, 1, 2, 3, 31, 32, 2**31 - 1], np.int32)
CUBE, INDICES = RNG.normal(size=(3, 4, 5)), np.array([-9, -1, 0, 2, 2, 7])
TIED = RNG.choice([-np.inf, -1, -0.0, 0.0, 2, np.nan], (4, 6))


def each(module, names):
    return lambda *x: [getattr(module, name)(*x) for name in names.split()]


def pairs(values):
    return values[:, None], values[None, :]


def newton(a):
    return lax.while_loop(lambda s: jnp.abs(s[0] ** 2 - a) > 1e-12, lambda s: ((s[0] + a / s[0]) / 2, s[1] + 1), (a, 0))


def draws(words):
    key = jax.random.wrap_key_data(words)
    others = jax.random.split(jax.random.fold_in(key, 7), (2, 3))
    rows = jax.vmap(lambda own: jax.random.normal(own, (2,)))(others[1])
    sizes = [jax.random.bits(key, (5,), dtype) for dtype in (np.uint32, np.uint64)]
    return jax.random.key_data(others), rows, sizes, jax.random.uniform(key), jax.random.permutation(key, 9)


def indexed(x, i):
    modes = [(x.at[i].get(mode=m), x.at[:, i, 1:3].add(2.0, mode=m)) for m in ("clip", "fill")]
    rows = jax.vmap(lambda row, own: (row[own], row.at[own].set(9.0)))(x, i[:3])
    windows = (
        lax.dynamic_slice(x, (i[5], i[1], i[3]), (2, 2, 2)),
        lax.dynamic_update_slice(x, x[:1, :2], (i[0], i[5], 0)),
    )
    return modes, rows, windows, jnp.take_along_axis(x, jnp.argsort(x, 1), 1), x[i[2:5], :, i[2:5]]


def moved(x):
    padded = lax.pad(x, 7.0, [(1, 0, 0), (0, 2, 1), (1, 1, 2)])
    parts = jnp.split(x, [1, 3], 2), jnp.unstack(x, axis=1), jnp.stack([x, -x], 2), jnp.concatenate([x, x[:1]])
    views = x.T, x[::-1, 1::2], x.reshape(6, 10), x[0, 0, 0], jnp.tile(x, (1, 2, 1)), x[:1].squeeze(0)
    return padded, parts, views, jnp.eye(3, 4), jnp.diag(x[0]), jnp.broadcast_to(x[0, :, :1], (2, 4, 3)) * 2


def reduced(x):
    whole = [f(x, axis) for f in (jnp.sum, jnp.prod, jnp.max, jnp.min, jnp.argmax, jnp.argmin) for axis in (None, 1)]
    running = [f(x, 1, back) for f in (lax.cumsum, lax.cumprod, lax.cummax, lax.cummin) for back in (False, True)]
    return whole, running, (x > 0).any(0), (x > -2).all(1), lax.cumlogsumexp(jnp.nan_to_num(x), 1)


def chosen(x, y):
    place = (jnp.nan_to_num(x) > 0).astype(np.int32) + (y > 1)
    return jnp.where(x < y, x, y), lax.select_n(place, *jnp.broadcast_arrays(x, y, x * y)), lax.clamp(-1.0, x, 2.0)


def looped(x):
    scans = [lax.scan(lambda c, row: (c + row, c * row), x[0], x, reverse=back) for back in (False, True)]
    branches = [lax.switch(i, [jnp.sin, jnp.cos, jnp.exp], x) for i in jnp.array([-4, 1, 8])]
    return scans, branches, newton(jnp.exp(x[0, 0, 0])), jax.vmap(newton)(jnp.exp(x[0, 0]))


def converted(x):
    plain = [x.astype(dtype) for dtype in (np.int32, np.int64, np.uint8, bool, np.float32)]
    return plain, lax.bitcast_convert_type(jnp.nan_to_num(x), np.int64)


UNARY = "neg abs sign floor ceil round is_finite sqrt rsqrt cbrt square exp expm1 log log1p tanh logistic"
CASES = {
    "unary": (each(lax, f"{UNARY} erf erfc erf_inv atan asinh acosh atanh asin acos"), FLOATS),
    "waves": (each(lax, "sin cos tan sinh cosh exp2"), CUBE),
    "gamma": (
        lambda x: (lax.lgamma(x), lax.digamma(x), special.polygamma(1, x), special.polygamma(2, x)),
        np.exp(CUBE) + 3,
    ),
    "powers": (lambda x: [x**n for n in (-2, 0, 1, 3, 6)] + [jnp.rint(x), lax.pow(x, jnp.int32(3))], FLOATS),
    "binary": (
        each(jnp, "add subtract multiply maximum minimum less less_equal greater equal not_equal"),
        *pairs(FLOATS),
    ),
    "quotients": (
        each(jnp, "divide fmod arctan2 power greater_equal"),
        *pairs(FLOATS[[0, 3, 4, 8, 10, 11, 12, -2, -1]]),
    ),
    "next": (lambda x: lax.nextafter(x, -x), CUBE),
    "integers": (each(lax, "add mul div rem max bitwise_and bitwise_or bitwise_xor"), *pairs(INTEGERS)),
    "shifts": (lambda x, y: (lax.shift_left(x, y), lax.shift_right_logical(x, y), ~x), *pairs(INTEGERS)),
    "choices": (chosen, *pairs(FLOATS)),
    "types": (converted, FLOATS),
    "moves": (moved, CUBE),
    "indices": (indexed, CUBE, INDICES),
    "reductions": (reduced, CUBE[0]),
    "reductions with NaN": (lambda x: reduced(x)[0], TIED),
    "order": (lambda x: (jnp.sort(x), jnp.argsort(x, 0), jnp.searchsorted(jnp.sort(x[0]), x, side="right")), TIED),
    "order from the left": (lambda x: (jnp.searchsorted(jnp.sort(x[0]), x), lax.eq_to_p.bind(x, x[::-1])), TIED),
    "products": (lambda x: (x @ x[0].T, jnp.einsum("abc,adc->adb", x, x), x[0, 0] @ x[1, 1]), CUBE),
    "slope of erfc": (jax.vmap(jax.grad(lax.erfc)), 3 * CUBE.ravel()),
    "loops": (looped, CUBE),
    "keys": (draws, np.array([1, 2**32 - 1], np.uint32)),
    "derivatives": (jax.hessian(lambda x: special.logsumexp(x * x[::-1]) + jax.nn.softplus(x).sum()), CUBE[0, 0]),
    "reverse derivatives": (jax.grad(lambda x: (x[1:] * x[:-1] + x[jnp.array([0, 0])]).sum()), CUBE),
}


def jaxpr_of(function, *arguments):
    with jax.enable_x64(True):
        return jax.jit(function).trace(*arguments).lojax.jaxpr


def planned(function, *arguments):
    return planning.plan_of(jaxpr_of(function, *arguments))


def assert_as_xla(plan, function, *arguments):
    with jax.enable_x64(True), np.errstate(all="ignore"):
        found, wanted = plan(Allowance(math.inf), *arguments), jax.tree.leaves(jax.jit(function)(*arguments))
    for place, (ours, theirs) in enumerate(zip(found, wanted, strict=True)):
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype), place
        # XLA rounds what is below the least normal number to zero.
        np.testing.assert_allclose(ours, theirs, rtol=1e-13 * (ours.dtype == float), atol=3e-308, err_msg=str(place))


@pytest.mark.parametrize("name", CASES)
def test_operations_agree_with_xla(name, monkeypatch):
    monkeypatch.setattr(planning, "_by_xla", lambda equation: pytest.fail(f"{equation.primitive} went to XLA"))
    assert_as_xla(pickle.loads(pickle.dumps(planned(*CASES[name]))), *CASES[name])


def test_every_rule_has_a_case():
    used = {name for case in CASES.values() for name in primitives_in(jaxpr_of(*case))}
    assert {*elementwise.RULES, *arrays.RULES, *keys.RULES} - used <= {"polynomial"} - set(
        dir(lax)
    )  # JAX 0.10 lacks it


@pytest.mark.parametrize(
    "function",
    [
        lambda x: special.i0e(x) + special.zeta(2.0, x * x + 1),
        lambda x: jnp.linalg.eigvalsh(x[0] @ x[0].T),
        lambda x: lax.pad(x, 0.0, [(-1, 0, 0), (0, 1, 1), (0, 0, 0)]),
        lambda x: jnp.abs(jnp.fft.rfft(x)),
        lambda x: x.at[0].multiply(2.0).at[1].apply(jnp.exp),
        lambda x: lax.fori_loop(0, 3, lambda _, own: special.i1e(own), x),
    ],
)
def test_an_operation_with_no_rule_goes_to_xla(function):
    assert_as_xla(planned(function, CUBE), function, CUBE)


def test_the_log_of_a_tail_that_underflows():
    x = np.array([0.5, 2.0])
    found = planned(lambda x: (jnp.log(jnp.exp(-1000 * x)), jnp.log(x**5000.5)), x)(Allowance(math.inf), x)
    np.testing.assert_allclose(found, [-1000 * x, 5000.5 * np.log(x)], rtol=1e-15)


@pytest.mark.parametrize("law", [0, 1, 2, np.nan])
def test_only_the_side_of_a_where_that_is_chosen_costs_work(law):
    def by_law(law, x):
        shared = jnp.exp(x)
        return jnp.where(law == 0, jnp.log1p(shared), jnp.where(law > 1, jnp.sqrt(shared) * x, x)), jnp.tanh(x)

    arguments, allowance = (np.float64(law), RNG.normal(size=10**5)), Allowance(1e6)
    assert_as_xla(plan := pickle.loads(pickle.dumps(planned(by_law, *arguments))), by_law, *arguments)
    plan(allowance, *arguments)
    assert 1e6 - allowance.left < plan.whole.work - 200  # the work of one step on so many numbers


def test_a_side_effect_is_never_dropped():
    with pytest.raises(planning.NotEvaluable):
        planned(lambda x: jax.debug.print("{}", x), 1.0)


def test_a_loop_stops_when_its_allowance_is_spent():
    endless = planned(lambda x: lax.while_loop(lambda own: own == own, jnp.sin, x), 1.0)
    with pytest.raises(Overspent):
        endless(Allowance(1000), np.float64(1))


def test_arguments_are_left_as_they_were():
    x = CUBE.copy()
    planned(indexed, x, INDICES)(Allowance(math.inf), x, INDICES)
    np.testing.assert_array_equal(x, CUBE)
