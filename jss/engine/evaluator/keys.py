"""JAX's random keys, bit for bit.

A Threefry key's two words are held in one 64-bit integer, so every operation that only moves elements works on keys.
Folding a number in, splitting, and drawing bits are then one function of a key and a counter.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np

from jss.numerics.random import threefry

Call = Callable[..., Any]
KEY = np.dtype(np.uint64)
KEY_NAME = "key<fry>"
_WORD = np.uint64(32)


def _words(key: Any) -> tuple[Any, Any]:
    return (key >> _WORD).astype(np.uint32), key.astype(np.uint32)


def _key(high: Any, low: Any) -> Any:
    return high.astype(KEY) << _WORD | low.astype(KEY)


def _wrapped(words: Any) -> Any:
    return _key(words[..., 0], words[..., 1])


def _unwrapped(key: Any) -> Any:
    return np.stack(_words(key), -1)


def _folded(key: Any, number: Any) -> Any:
    return _key(*threefry(_words(key), np.uint32(0), number.astype(np.uint32)))


def _drawn(shape: tuple[int, ...], dtype: np.dtype, key: Any) -> Any:
    counters = np.arange(math.prod(shape), dtype=KEY).reshape(shape)
    high, low = threefry(_words(key.reshape(key.shape + (1,) * len(shape))), *_words(counters))
    return _key(high, low) if dtype == KEY else (high ^ low).astype(dtype)


def _draw(result: Any, _: Any, *, shape: tuple[int, ...], bit_width: int = 64, num_streams: int = 1) -> Call | None:
    counts_elements = jax.config.jax_threefry_partitionable  # type: ignore[attr-defined]
    return partial(_drawn, tuple(shape), result.dtype) if counts_elements and num_streams == 1 else None


RULES: dict[str, Callable[..., Call | None]] = {
    "random_wrap": lambda *_, impl: _wrapped,
    "random_unwrap": lambda *_: _unwrapped,
    "random_fold_in": lambda *_: _folded,
    "random_split": _draw,
    "random_bits": _draw,
}
