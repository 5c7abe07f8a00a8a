"""Plans and compiled programs on disk, so that a later process neither traces nor compiles them.

Entries are machine code and pickles, so the folder that `JSS_PROGRAM_DIR` names must be private. A user's family is
known by what it computes, and a program with other code of theirs is traced every time, so none is ever stale.
The store only saves time, so no fault in it may stop a run.
"""

import contextlib
import functools
import hashlib
import io
import os
import pickle
import platform
import re
import sys
import types
import uuid
import zlib
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jax

from jss.engine.devices import current_device

_MOST_BYTES = 256_000_000
_CHECKSUM = hashlib.sha256().digest_size
_TRUSTED = {"jss", "builtins", "collections", "copyreg", "jax", "jaxlib", "numpy", "numpyro"}
_PACKAGES = ("jaxlib", "numpy", "numpyro", "optax", "scipy")


class Signed:
    """A class that users subclass, and whose programs can outlive the subclass."""

    @classmethod
    def signature(cls) -> str | None:
        """A hash of all that it computes, or None if that cannot be told."""
        raise NotImplementedError


class _KeyPickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, jax.tree_util.PyTreeDef):
            return tuple, ([value.node_data(), value.children()],)
        if isinstance(value, type | types.FunctionType) and value.__module__.partition(".")[0] not in _TRUSTED:
            if signature := isinstance(value, type) and issubclass(value, Signed) and value.signature():
                return tuple, ([signature],)
            raise pickle.PicklingError("a user's code")
        if isinstance(value, types.FunctionType) and not value.__closure__ and "<" not in value.__qualname__:
            return tuple, ([value.__module__, value.__qualname__],)  # a decorator may have taken over its name
        return NotImplemented


def is_open() -> bool:
    return bool(os.environ.get("JSS_PROGRAM_DIR"))


def name_of(key: Any) -> str | None:
    """A hash of a program's key that holds in any process, or None if it has a user's code that is not `Signed`."""
    pickler = _KeyPickler(content := io.BytesIO())
    pickler.fast = True  # or the bytes would depend on which equal objects are the same one
    try:
        pickler.dump((key, current_device().device_kind, current_device().id))
    except Exception:
        return None
    return hashlib.sha256(content.getvalue()).hexdigest()


def place_for(key: Any) -> Path | None:
    """The file of the program that `key` describes, or None if there is no store or the key has no name."""
    with contextlib.suppress(Exception):
        if is_open() and (name := name_of((key, _setting()))):
            return Path(os.environ["JSS_PROGRAM_DIR"], f"{name}.jss")
    return None


def load(place: Path | None) -> Any:
    """What was saved there, or None if it is missing or damaged."""
    with contextlib.suppress(Exception):
        content = place.read_bytes() if place and place.is_file() else b""
        if place and content[:_CHECKSUM] == _checksum(place, content[_CHECKSUM:]):
            with contextlib.suppress(OSError):
                os.utime(place)
            return pickle.loads(zlib.decompress(content[_CHECKSUM:]))
    return None


def save(place: Path | None, entry: Any) -> None:
    if place is None:
        return
    partial = place.with_name(uuid.uuid4().hex + place.suffix)
    try:
        content = zlib.compress(pickle.dumps(entry), 1)
        partial.write_bytes(_checksum(place, content) + content)
        partial.replace(place)
        _trim(place.parent)
    except Exception:
        with contextlib.suppress(OSError):
            partial.unlink()


def load_executable(place: Path | None) -> Any:
    with contextlib.suppress(Exception):
        if parts := load(place):
            from jax.experimental.serialize_executable import deserialize_and_load

            return deserialize_and_load(*parts, backend=current_device().client, execution_devices=[current_device()])  # type: ignore[misc]
    return None


def save_executable(place: Path | None, compiled: Any) -> None:
    # A program that came from JAX's own cache would be saved without its kernels.
    if place and not jax.config.jax_compilation_cache_dir:  # type: ignore[attr-defined]
        with contextlib.suppress(Exception):
            from jax.experimental.serialize_executable import serialize

            parts = serialize(compiled)
            # JAX sets LAPACK's routines up only while it traces, and a callback is an address in this process.
            if not re.search(rb"lapack_|python_\w+_callback", parts[0]):
                save(place, parts)


def _checksum(place: Path, content: bytes) -> bytes:
    """It covers the name too, so that one program is never run in another's place."""
    return hashlib.sha256(place.name.encode() + content).digest()


def _trim(folder: Path) -> None:
    """Drop what was used longest ago."""
    total = 0
    for status, entry in sorted(((e.stat(), e) for e in folder.glob("*.jss")), key=lambda pair: -pair[0].st_mtime):
        if (total := total + status.st_size) > _MOST_BYTES:
            entry.unlink()


@functools.cache
def _setting() -> tuple[Any, ...]:
    """All else that decides the machine code: the source of jss, the libraries, their settings and the processor."""
    source = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parents[1].rglob("*.py")))))
    processor = [platform.machine(), platform.node()]
    with contextlib.suppress(OSError):
        lines = Path("/proc/cpuinfo").read_text().partition("\n\n")[0].splitlines()
        processor = [line for line in lines if line.startswith(("model name", "flags", "Features"))] or processor
    settings = sorted(item for item in os.environ.items() if item[0].startswith(("JAX_", "XLA_")))
    return source.hexdigest(), sys.version, jax.__version__, [*map(version, _PACKAGES)], settings, processor
