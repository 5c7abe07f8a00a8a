"""Where work runs. An accelerator gets large chunks that are sized to its memory, and small work stays on the CPU."""

import contextlib
import os
import threading
from collections.abc import Iterator
from typing import Any

import jax

from jss.engine.memory import host_memory

_PREALLOCATE = "XLA_PYTHON_CLIENT_PREALLOCATE"
_pretended: list[float | None] = []
_here = threading.local()


def current_device() -> Any:
    chosen = jax.default_device.value
    return jax.local_devices(backend=chosen)[0] if chosen is None or isinstance(chosen, str) else chosen


def on_cpu() -> bool:
    device = jax.default_device.value
    return (jax.default_backend() if device is None else getattr(device, "platform", device)) == "cpu"


def on_accelerator() -> bool:
    return not on_cpu() or (bool(_pretended) and not getattr(_here, "on_host", False))


def device_memory() -> float:
    """The bytes that are free on the current device."""
    if _pretended and _pretended[-1] is not None:
        return _pretended[-1]
    figures = current_device().memory_stats() or {}
    return figures["bytes_limit"] - figures.get("bytes_in_use", 0) if "bytes_limit" in figures else host_memory()


@contextlib.contextmanager
def as_accelerator(memory: float | None = None) -> Iterator[None]:
    """In every thread, treat the CPU as an accelerator with this many bytes. It tests that branch anywhere."""
    _pretended.append(memory)
    try:
        yield
    finally:
        _pretended.pop()


@contextlib.contextmanager
def on_host() -> Iterator[None]:
    """Run on the CPU, unless the user has chosen a device or left JAX without one."""
    before, host = getattr(_here, "on_host", False), _host() if jax.default_device.value is None else None
    _here.on_host = before or host is not None
    try:
        with contextlib.nullcontext() if host is None else jax.default_device(host):
            yield
    finally:
        _here.on_host = before


@contextlib.contextmanager
def leaving_accelerators() -> Iterator[None]:
    """For a process that hands its work to others. If JAX starts here, it reserves no accelerator's memory."""
    added = _PREALLOCATE not in os.environ
    os.environ.setdefault(_PREALLOCATE, "false")
    try:
        jax.default_backend()  # which reads the variable once
    finally:
        if added:
            del os.environ[_PREALLOCATE]
    with on_host():
        yield


def _host() -> Any:
    try:
        return jax.local_devices(backend="cpu")[0]
    except RuntimeError:  # JAX_PLATFORMS leaves it out
        return None
