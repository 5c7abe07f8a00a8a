"""The hash of the user's code in version 1 of the sweep format, kept so that folders from jss 0.1.0 can be resumed.

Its output must never change. It misses some changes to code, so newer folders are compared by `jss.digests`.
"""

import functools
import hashlib
import inspect
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jss.digests import closure_of, constants_of, is_users, names_read, source_text
from jss.distributions import Distribution
from jss.quantities import Quantity

_PLAIN = (str, bytes, int, float, complex, type(None))
# Methods that jss copies onto a user's class, and the names under which the format counts them.
_COPIED = {"draw_vector": "_draw", "approximate_quantiles": "_landmarks"}


def fingerprint(*values: object) -> str | None:
    """The digest of the user's code in `values`, or None when they hold none."""
    walk = _Walk()
    text = "\n".join(walk.visit(values))
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:32] if walk.found_code else None


class _Walk:
    def __init__(self) -> None:
        self.found_code = False
        self._open: set[int] = set()

    def visit(self, value: Any) -> Iterator[str]:
        if isinstance(value, _PLAIN):
            yield repr(value.item() if isinstance(value, np.generic) else value)
        elif id(value) not in self._open:
            self._open.add(id(value))
            yield from self._parts(value)
            self._open.remove(id(value))

    def _parts(self, value: Any) -> Iterator[str]:
        children: list[Any] = []
        if isinstance(value, type):
            yield value.__name__
            if is_users(value.__module__):
                self.found_code = True
                children = [value.__bases__, _members(value)]
        elif isinstance(value, Mapping):
            children = [item for name in sorted(value, key=str) for item in (name, value[name])]
        elif isinstance(value, list | tuple):
            children = list(value)
        elif isinstance(value, set | frozenset):
            children = sorted(value, key=repr)
        elif hasattr(value, "__array__") and not np.asarray(value).dtype.hasobject:
            yield f"{np.shape(value)} {hashlib.sha256(np.asarray(value).tobytes()).hexdigest()}"
        elif isinstance(value, types.FunctionType) and is_users(value.__globals__.get("__name__")):
            self.found_code = True
            yield _code_text(value.__code__)
            children = [value.__defaults__, value.__kwdefaults__, _references(value)]
        elif isinstance(value, types.MethodType):
            children = [value.__func__, value.__self__]
        elif isinstance(value, functools.partial):
            children = [value.func, value.args, value.keywords]
        elif isinstance(value, property):
            children = [value.fget]
        elif isinstance(value, functools.cached_property):
            children = [value.func]
        elif isinstance(value, types.ModuleType):
            yield value.__name__
        elif hasattr(value, "__wrapped__"):  # jit, staticmethod and other decorators
            children = [value.__wrapped__]
        elif inspect.isroutine(value):
            yield getattr(value, "__name__", "")
        elif isinstance(value, Distribution | Quantity):
            # The spec stands for jss's own fields, whose names may change between its versions.
            fields = _fields(value).values()
            children = [type(value), value.spec, [field for field in fields if self._holds_code(field)]]
        elif is_users(module := type(value).__module__) or module.startswith(("jss.", "numpyro.", "types")):
            children = [type(value), _fields(value)]
        else:
            yield getattr(value, "__name__", type(value).__name__)
        for child in children:
            yield from self.visit(child)

    def _holds_code(self, value: object) -> bool:
        probe = _Walk()
        probe._open = set(self._open)
        list(probe.visit(value))
        return probe.found_code


def _fields(value: object) -> dict[str, Any]:
    """An object's state, without what it has merely cached."""
    state = getattr(value, "__dict__", {})
    return {k: v for k, v in state.items() if not isinstance(getattr(type(value), k, None), functools.cached_property)}


def _matters(name: str, member: object) -> bool:
    """The bookkeeping that Python and jss keep in a class differs between their versions."""
    if name.startswith(("__", "_abc_")) or name in ("_hooks", "parameter_domains"):
        return isinstance(member, types.FunctionType) and name in ("__init__", "__call__", "__post_init__")
    return True


def _members(kind: type) -> dict[str, Any]:
    members = {name: member for name, member in vars(kind).items() if _matters(name, member)}
    for name, counted in _COPIED.items():
        if members.get(name) is getattr(Distribution, name):
            del members[name]
            # An empty module hashes by its name alone, as jss's own functions do.
            members[counted] = types.ModuleType(counted)
    return members


def _references(function: types.FunctionType) -> dict[str, Any]:
    global_names, names = names_read(function.__code__)
    found = {name: function.__globals__[name] for name in global_names if name in function.__globals__}
    found |= closure_of(function)
    for prefix, module in list(found.items()):
        if isinstance(module, types.ModuleType) and is_users(module.__name__):
            found |= {f"{prefix}.{name}": vars(module)[name] for name in names if name in vars(module)}
    return found


def _code_text(code: types.CodeType) -> str:
    return source_text(code) or repr((code.co_code, code.co_names, constants_of(code, _code_text)))
