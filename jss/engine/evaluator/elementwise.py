"""Operations on each element. Python's operators stand for NumPy's functions, being far quicker on scalars."""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

Call = Callable[..., Any]


def _special(name: str) -> Call:
    from scipy import special  # slow to import, and many models need none of it

    return getattr(special, name)


def _rsqrt(x: Any) -> Any:
    return 1 / np.sqrt(x)


def _logistic(x: Any) -> Any:
    return 1 / (1 + np.exp(-x))


def _clamp(low: Any, x: Any, high: Any) -> Any:
    return np.minimum(np.maximum(x, low), high)


def _digamma(x: Any) -> Any:
    return np.where(x == 0, np.nan, _special("digamma")(x))[()]


def _polygamma(order: Any, x: Any) -> Any:
    sign, factorial = 1 - 2 * ((order + 1) % 2), _special("gamma")(order + 1)
    return np.where(order == 0, _digamma(x), sign * factorial * _special("zeta")(order + 1, x))[()]


def _quotient(x: Any, y: Any) -> Any:
    """Of integers, rounded towards zero. Division by zero sets every bit."""
    return np.where(y == 0, ~np.zeros_like(x), (x - np.fmod(x, y)) // y)[()]


def _remainder(x: Any, y: Any) -> Any:
    return np.where(y == 0, x, np.fmod(x, y))[()]


def _shift_right(x: Any, bits: Any) -> Any:
    unsigned = np.dtype(f"u{x.dtype.itemsize}")
    return (x.astype(unsigned) >> bits.astype(unsigned)).astype(x.dtype)


def _round_half_away(x: Any) -> Any:
    whole = np.trunc(x)
    return whole + np.copysign(np.abs(x - whole) >= 0.5, x)


def _pick(second: Any, if_false: Any, if_true: Any) -> Any:
    return np.where(second, if_true, if_false)


def pick_whole(second: Any, if_false: Any, if_true: Any) -> Any:
    return if_true if second else if_false


def _pick_among(index: Any, *cases: Any) -> Any:
    return np.select([index == place for place in range(len(cases))], cases, cases[-1])[()]


def _saturated(dtype: np.dtype, x: Any) -> Any:
    """A float as an integer. NaN becomes 0, and what is out of range the nearest end."""
    ends = np.iinfo(dtype)
    inside = np.where((x > ends.min) & (x < ends.max), x, 0).astype(dtype)
    return np.where(x >= ends.max, dtype.type(ends.max), np.where(x <= ends.min, dtype.type(ends.min), inside))[()]


def _to_the(power: int, x: Any) -> Any:
    """By repeated squaring, which is how XLA rounds it, and is much quicker than `pow`."""
    if power < 0:
        return 1 / _to_the(-power, x)
    if power < 2:
        return x if power else np.ones_like(x)
    root = _to_the(power // 2, x * x)
    return x * root if power % 2 else root


def _polynomial(x: Any, *coefficients: Any) -> Any:
    """By Horner's rule. The constant term comes first."""
    return functools.reduce(lambda total, coefficient: total * x + coefficient, coefficients[::-1])


def _in_total_order(compare: Call, x: Any, y: Any) -> Any:
    """Floats are compared by their bits, which puts -0 before 0, and NaN at the ends."""
    if x.dtype.kind != "f":
        return compare(x, y)
    bits = [np.asarray(each).view(f"i{x.dtype.itemsize}") for each in (x, y)]
    return compare(*[np.where(each < 0, each ^ np.iinfo(each.dtype).max, each) for each in bits])


def _power(x: Any, y: Any) -> Any:
    return np.power(x, y.astype(x.dtype))


def log_of_power(x: Any, y: Any) -> Any:
    return np.where(y == 0, 0, y * np.log(np.abs(x)))[()]


_ANY_TYPE: dict[str, Call] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "abs", "xor")},
    **{name: getattr(operator, name) for name in ("lt", "le", "gt", "ge", "eq", "ne")},
    **{f"{name}_to": functools.partial(_in_total_order, getattr(operator, name)) for name in ("lt", "le", "eq")},
    **{name: getattr(np, name) for name in ("exp", "exp2", "expm1", "log", "log1p", "sqrt", "cbrt", "square")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("floor", "ceil", "sign", "nextafter")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **{"add_any": operator.add, "and": operator.and_, "or": operator.or_, "not": operator.invert},
    **{"max": np.maximum, "min": np.minimum, "clamp": _clamp, "is_finite": np.isfinite},
    **{"rsqrt": _rsqrt, "logistic": _logistic, "digamma": _digamma, "polygamma": _polygamma},
    "polynomial": _polynomial,
    **{"shift_left": np.left_shift, "shift_right_logical": _shift_right},
}
_SPECIAL = {"erf": "erf", "erfc": "erfc", "erf_inv": "erfinv", "lgamma": "gammaln"}


def _convert(_: Any, x: Any, *, new_dtype: np.dtype, weak_type: bool) -> Call:
    if x.dtype.kind == "f" and new_dtype.kind in "iu":
        return functools.partial(_saturated, new_dtype)
    return operator.methodcaller("astype", new_dtype) if x.shape else new_dtype.type


def _select(_: Any, which: Any, *cases: Any) -> Call:
    return _pick_among if which.dtype != bool or len(cases) != 2 else _pick if which.shape else pick_whole


def _always(call: Call, *_: Any) -> Call:
    return call


# Each rule takes the shapes and types of the result and the operands, and the operation's parameters.
RULES: dict[str, Callable[..., Call | None]] = {
    **{name: functools.partial(_always, call) for name, call in _ANY_TYPE.items()},
    **{name: lambda *_, own=own: _special(own) for name, own in _SPECIAL.items()},
    "div": lambda result, *_: operator.truediv if result.dtype.kind == "f" else _quotient,
    "rem": lambda result, *_: np.fmod if result.dtype.kind == "f" else _remainder,
    "pow": lambda _, x, y: np.power if x.dtype == y.dtype else _power,
    "integer_pow": lambda *_, y: functools.partial(_to_the, y),
    "round": lambda *_, rounding_method: np.rint if rounding_method else _round_half_away,
    "select_n": _select,
    "convert_element_type": _convert,
}
