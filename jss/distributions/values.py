"""Checks and printing for the numbers that users give to distributions and quantities."""

import re
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from jss.errors import InputError


def spec_name(cls: type) -> str:
    """The name that specs use for a class that gives none: `PowerLindley` is `power_lindley`."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()


def checked_number(value: Any, what: str, allowed: Callable[[np.ndarray], Any], description: str) -> Any:
    """`value` as float64, or an error that says what it must be. A traced value cannot be checked."""
    if isinstance(value, jax.core.Tracer):
        return value if value.dtype == np.float64 else value.astype(float)
    try:
        if isinstance(value, str | bytes | bool) or value is None:
            raise TypeError
        array = np.array(value, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a number, not {value!r}.") from None
    good = np.asarray(allowed(array))
    if not good.all():
        raise InputError(f"{what} must be {description}, not {array[~good].flat[0]:g}.")
    array.flags.writeable = False
    return array[()]


def checked_count(value: Any, what: str) -> Any:
    """`value` as a whole number of at least 1, held as a float."""
    return checked_number(value, what, lambda n: (n >= 1) & (n < np.inf) & (n == np.floor(n)), "a whole number from 1")


def check_broadcast(tree: Any) -> None:
    """Refuse array parameters that cannot be combined element by element. A lookup table is no such array."""
    leaves = jax.tree.leaves(tree, is_leaf=lambda node: hasattr(node, "is_lookup_table"))
    shapes = [np.shape(leaf) for leaf in leaves if not hasattr(leaf, "is_lookup_table")]
    try:
        np.broadcast_shapes(*shapes)
    except ValueError:
        listing = ", ".join(str(shape) for shape in shapes if shape)
        raise InputError(f"The arrays have shapes that do not broadcast together: {listing}.") from None


def show_number(value: Any) -> str:
    """A number as it is written in a spec."""
    if isinstance(value, jax.core.Tracer) or np.ndim(value):
        return f"<array of shape {np.shape(value)}>"
    return f"{float(value):.15g}"


def same_leaves(one: Any, other: Any) -> bool:
    """Whether two pytrees have the same structure and equal numbers."""
    (leaves, tree), (other_leaves, other_tree) = jax.tree.flatten(one), jax.tree.flatten(other)
    return tree == other_tree and all(map(np.array_equal, leaves, other_leaves))  # type: ignore[operator]
