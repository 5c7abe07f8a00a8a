"""Operations that move, index, reduce or contract arrays. None changes an operand, so a result may be a view of one."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np

Call = Callable[..., Any]
Shape = tuple[int, ...]


def spread(shape: Shape, dtype: np.dtype, x: Any) -> Any:
    """`x` repeated to fill a shape. For small arrays a copy is quicker than `np.broadcast_to`."""
    filled = np.empty(shape, dtype)
    filled[...] = x
    return filled


def reshaping(shape: Shape) -> Call:
    return methodcaller("reshape", shape) if shape else _only_element


def _only_element(x: Any) -> Any:
    return x.flat[0]


def _reshape(result: Any, _: Any, *, new_sizes: Shape) -> Call:
    return reshaping(result.shape)


def _slice(*_: Any, start_indices: Shape, limit_indices: Shape, strides: Shape | None = None) -> Call:
    return itemgetter(tuple(map(slice, start_indices, limit_indices, strides or itertools.repeat(1))))


def _window(shape: Shape, sizes: Shape, starts: Sequence[Any]) -> tuple[slice, ...]:
    """A window that would stick out is moved inside."""
    moved = [min(max(int(start), 0), length - size) for start, length, size in zip(starts, shape, sizes)]
    return tuple(slice(start, start + size) for start, size in zip(moved, sizes))


def _read_window(sizes: Shape, x: Any, *starts: Any) -> Any:
    return x[_window(x.shape, sizes, starts)]


def _write_window(x: Any, part: Any, *starts: Any) -> Any:
    written = np.array(x)
    written[_window(x.shape, part.shape, starts)] = part
    return written


def _pad(result: Any, x: Any, _: Any, *, padding_config: Sequence[Shape]) -> Call | None:
    if any(low < 0 or high < 0 for low, high, _ in padding_config):
        return None
    inside = tuple(slice(low, size - high, gap + 1) for size, (low, high, gap) in zip(result.shape, padding_config))
    return partial(_padded, result.shape, inside)


def _padded(shape: Shape, inside: tuple[slice, ...], x: Any, value: Any) -> Any:
    padded = spread(shape, x.dtype, value)
    padded[inside] = x
    return padded


def _joined(join: Call, axis: int, *parts: Any) -> Any:
    return join(parts, axis)


def _parts(places: list[Any], x: Any) -> list[Any]:
    return [x[place] for place in places]


def _split(*_: Any, sizes: Shape, axis: int) -> Call:
    ends = itertools.accumulate(map(int, sizes), initial=0)
    return partial(_parts, [(*[slice(None)] * axis, slice(*pair)) for pair in itertools.pairwise(ends)])


def _unstack(_: Any, x: Any, *, axis: int) -> Call:
    return partial(_parts, [(*[slice(None)] * axis, place) for place in range(x.shape[axis])])


def _along(shape: Shape, axis: int) -> np.ndarray:
    """The positions on one axis, in a shape that broadcasts to the whole."""
    return np.arange(shape[axis]).reshape([-1 if own == axis else 1 for own in range(len(shape))])


def _iota(result: Any, *, dtype: np.dtype, shape: Shape, dimension: int) -> Call:
    return partial(spread, shape, dtype, _along(shape, dimension))


def _reduction(ufunc: np.ufunc) -> Callable[..., Call | None]:
    def rule(result: Any, x: Any, *, axes: Shape) -> Call | None:
        return partial(_reduced, ufunc, tuple(axes)) if x.size else None

    return rule


def _reduced(ufunc: np.ufunc, axes: Shape, x: Any) -> Any:
    return ufunc.reduce(x, axes, x.dtype)


def _accumulated(ufunc: np.ufunc, axis: int, reverse: bool, x: Any) -> Any:
    turned = (axis,) if reverse else ()
    return np.flip(ufunc.accumulate(np.flip(x, turned), axis, x.dtype), turned)


def _accumulation(ufunc: np.ufunc) -> Callable[..., Call]:
    return lambda *_, axis, reverse: partial(_accumulated, ufunc, axis, reverse)


def _position(name: str, axis: int, dtype: np.dtype, x: Any) -> Any:
    return getattr(x, name)(axis).astype(dtype)


def _extreme_position(name: str) -> Callable[..., Call]:
    return lambda *_, axes, index_dtype: partial(_position, name, axes[0], index_dtype)


def _sorted(axis: int, keys: int, *operands: Any) -> list[Any]:
    order = np.lexsort(operands[:keys][::-1], axis)
    return [np.take_along_axis(operand, order, axis) for operand in operands]


def _dot(result: Any, x: Any, y: Any, *, dimension_numbers: Any, preferred_element_type: Any = None) -> Call | None:
    if not x.dtype == y.dtype == result.dtype:
        return None
    (x_summed, y_summed), (x_batch, y_batch) = dimension_numbers
    shared = dict(zip((*y_summed, *y_batch), (*x_summed, *x_batch)))
    x_axes, y_axes = range(len(x.shape)), [shared.get(axis, len(x.shape) + axis) for axis in range(len(y.shape))]
    kept = [*x_batch, *(axis for axis in (*x_axes, *y_axes) if axis not in shared.values())]
    x_letters, y_letters, letters = ("".join(chr(ord("a") + axis) for axis in axes) for axes in (x_axes, y_axes, kept))
    return partial(np.einsum, f"{x_letters},{y_letters}->{letters}")


class _Windows:
    """Where the elements that a gather reads, or a scatter writes, lie in the flattened operand.

    The terms are those of StableHLO's `gather`: `shape` is that of the elements, whose axes `within` run along a window
    and whose other axes pick one. An index gives a window's start on the operand's axes `indexed`.
    """

    def __init__(
        self, operand: Shape, shape: Shape, within: Shape, dropped: Shape, indexed: Shape, paired: Shape, pairs: Shape
    ) -> None:
        strides = [math.prod(operand[axis + 1 :]) for axis in range(len(operand))]
        picking = [axis for axis in range(len(shape)) if axis not in within]
        windowed = [axis for axis in range(len(operand)) if axis not in (*dropped, *paired)]
        moving = [*zip(windowed, within), *zip(paired, (picking[axis] for axis in pairs))]
        sizes = {axis: shape[own] for axis, own in zip(windowed, within)}
        self.offsets = sum(_along(shape, own) * strides[axis] for axis, own in moving)
        self.last_start = np.array([operand[axis] - sizes.get(axis, 1) for axis in indexed], np.int64)
        self.strides = np.array([strides[axis] for axis in indexed], np.int64)
        self.picks = tuple(1 if axis in within else size for axis, size in enumerate(shape))

    def places(self, starts: Any) -> Any:
        """With a window that would stick out moved inside."""
        moved = np.minimum(np.maximum(starts.astype(np.int64), 0), self.last_start)
        return (moved @ self.strides).reshape(self.picks) + self.offsets

    def are_inside(self, starts: Any) -> Any:
        return ((starts >= 0) & (starts <= self.last_start)).all(-1).reshape(self.picks)


def _gather(
    result: Any, x: Any, _: Any, *, dimension_numbers: Any, mode: Any, fill_value: Any = None, **__: Any
) -> Any:
    if not x.size or mode.name == "ONE_HOT":
        return None
    fill = np.asarray(fill_value, x.dtype) if mode.name == "FILL_OR_DROP" else None
    return partial(_gathered, _Windows(x.shape, result.shape, *dimension_numbers), fill)


def _gathered(windows: _Windows, fill: Any, x: Any, starts: Any) -> Any:
    found = x.take(windows.places(starts))
    return found if fill is None else np.where(windows.are_inside(starts), found, fill)


def _scatter(ufunc: np.ufunc | None) -> Callable[..., Call]:
    def rule(_: Any, x: Any, __: Any, updates: Any, *, dimension_numbers: Any, mode: Any, **___: Any) -> Call:
        return partial(_scattered, _Windows(x.shape, updates.shape, *dimension_numbers), ufunc, mode.name == "CLIP")

    return rule


def _scattered(windows: _Windows, ufunc: np.ufunc | None, clips: bool, x: Any, starts: Any, updates: Any) -> Any:
    flat, places = x.flatten(), windows.places(starts)
    if not clips and not (inside := windows.are_inside(starts)).all():
        inside = np.broadcast_to(inside, places.shape)
        places, updates = places[inside], updates[inside]
    if ufunc is None:
        flat[places] = updates
    else:
        ufunc.at(flat, places, updates)
    return flat.reshape(x.shape)


def _overwrite(*shapes: Any, update_jaxpr: Any = None, **parameters: Any) -> Call | None:
    """`x.at[...].apply(f)` is this operation too, with `f` as a program."""
    return None if update_jaxpr is not None and update_jaxpr.eqns else _scatter(None)(*shapes, **parameters)


def _bitcast(result: Any, x: Any, *, new_dtype: np.dtype) -> Call | None:
    return methodcaller("view", new_dtype) if x.shape == result.shape else None


GIVE_LISTS = {"sort", "split", "unstack"}
_UFUNCS = {"sum": np.add, "prod": np.multiply, "max": np.maximum, "min": np.minimum}

# Each rule takes the shapes and types of the result and the operands, and the operation's parameters.
RULES: dict[str, Callable[..., Call | None]] = {
    "reshape": _reshape,
    "squeeze": lambda result, _, dimensions: reshaping(result.shape),
    "transpose": lambda *_, permutation: methodcaller("transpose", permutation),
    "rev": lambda *_, dimensions: partial(np.flip, axis=tuple(dimensions)),
    "tile": lambda *_, reps: partial(np.tile, reps=reps),
    "slice": _slice,
    "dynamic_slice": lambda *_, slice_sizes: partial(_read_window, slice_sizes),
    "dynamic_update_slice": lambda *_: _write_window,
    "pad": _pad,
    "concatenate": lambda *_, dimension: partial(_joined, np.concatenate, dimension),
    "stack": lambda *_, axis: partial(_joined, np.stack, axis),
    "split": _split,
    "unstack": _unstack,
    "iota": _iota,
    "sort": lambda *_, dimension, is_stable, num_keys: partial(_sorted, dimension, num_keys),
    "dot_general": _dot,
    "gather": _gather,
    "scatter": _overwrite,
    "scatter-add": _scatter(np.add),
    "bitcast_convert_type": _bitcast,
    "reduce_and": _reduction(np.bitwise_and),
    "reduce_or": _reduction(np.bitwise_or),
    **{f"reduce_{name}": _reduction(ufunc) for name, ufunc in _UFUNCS.items()},
    **{f"cum{name}": _accumulation(ufunc) for name, ufunc in {**_UFUNCS, "logsumexp": np.logaddexp}.items()},
    **{name: _extreme_position(name) for name in ("argmax", "argmin")},
}
