"""Compile several programs at once."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import jax

T = TypeVar("T")
_MOST_THREADS = 4


def side_by_side(work: Callable[[Any], T], items: Sequence[Any]) -> list[T]:
    """`work` on each item. The wait is mostly for the compiler, which runs outside Python's lock."""
    device = jax.default_device.value  # JAX's settings are local to a thread

    def on_device(item: Any) -> T:
        with jax.default_device(device):
            return work(item)

    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS))
    try:
        return list(pool.map(on_device, items))
    finally:
        pool.shutdown(cancel_futures=True)
