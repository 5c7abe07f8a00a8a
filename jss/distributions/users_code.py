"""Call a user's function, and turn any exception from it into an `InputError` that says how to fix it."""

import contextlib
import traceback
from collections.abc import Callable, Iterator
from typing import Any

import jax

from jss.digests import is_users
from jss.engine.versions import running
from jss.errors import InputError, JssError
from jss.numerics.replacing import run_replaced

DIFFERENTIABLE = "jss differentiates it, so build it from jax.numpy and the usual functions of jax.scipy.special."
_FIXES = (
    (
        jax.errors.TracerBoolConversionError,
        "Its numbers are traced by JAX, so Python cannot branch on them. From jax.numpy, use jnp.where in place of "
        "`if`, and jnp.maximum and jnp.minimum in place of max and min. Use & and | in place of `and` and `or`.",
    ),
    (
        jax.errors.TracerArrayConversionError,
        "Its numbers are traced by JAX, so NumPy and SciPy cannot take them. Use jax.numpy and jax.scipy.special.",
    ),
    (
        jax.errors.NonConcreteBooleanIndexError,
        "Its numbers are traced by JAX, so they cannot pick out elements. Use jnp.where in place of a mask.",
    ),
    (
        jax.errors.ConcretizationTypeError | jax.errors.TracerIntegerConversionError,
        "Its numbers are traced by JAX, so float(), int(), range() and the math module cannot take them. Use "
        "jax.numpy, as in jnp.exp and jnp.log, and jax.scipy.special.",
    ),
)


def call_users(owner: Any, label: str, usage: str, call: Callable[[], Any]) -> Any:
    """The result of `call()`, which runs the class or function `owner` and returns arrays.

    `label` names the function in messages, and `usage` says how it should be written.
    """
    with explaining(label, usage, owner):
        program, shapes = jax.make_jaxpr(call, return_shape=True)()
    with explaining(label, DIFFERENTIABLE):
        results = run_replaced(program)
    return jax.tree.unflatten(jax.tree.structure(shapes), results)


@contextlib.contextmanager
def explaining(label: str, usage: str, owner: Any = None) -> Iterator[None]:
    """Run a user's code inside this. `owner` is its class or function."""
    try:
        with contextlib.nullcontext() if owner is None else running(owner):
            yield
    except JssError:
        raise
    except Exception as error:
        raise explained(error, label, usage) from error


def explained(error: Exception, label: str, usage: str) -> InputError:
    """The error to raise in place of one from a user's function."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if is_users(frame.f_globals.get("__name__"))]
    where = f"{label} failed" + (f" at line {lines[-1]}" if lines else "")
    for kinds, fix in _FIXES:
        if isinstance(error, kinds):
            return InputError(f"{where}. {fix}")
    if "truth value of an array" in str(error):
        return InputError(f"{where}. {_FIXES[0][1]}")
    if "Only integer scalar arrays" in str(error):  # as from math.factorial or range
        return InputError(f"{where}. {_FIXES[-1][1]} For log k!, use gammaln(k + 1).")
    reason = str(error).strip().partition("\n")[0].rstrip(".")[:200]
    return InputError(f"{where} ({type(error).__name__}: {reason}). {usage}")
