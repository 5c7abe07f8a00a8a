"""A digest of the user's own code in a study, so that results from an edited family or function are not mixed in.

It follows what the code refers to: base classes, helper functions, closures, defaults and global constants. jss and
installed libraries count by name only. Comments and layout do not count.
"""

import ast
import dis
import functools
import hashlib
import inspect
import sys
import sysconfig
import textwrap
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from jss.distributions import Distribution
from jss.quantities import Quantity

_PLAIN = (str, bytes, int, float, complex, type(None))
_LIBRARIES = {"jss", "jax", "jaxlib", "numpy", "scipy", "numpyro"}
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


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
            if _is_users(value.__module__):
                self.found_code = True
                members = {k: v for k, v in vars(value).items() if _matters(k, v)}
                children = [value.__bases__, members]
        elif isinstance(value, Mapping):
            children = [item for name in sorted(value, key=str) for item in (name, value[name])]
        elif isinstance(value, list | tuple):
            children = list(value)
        elif isinstance(value, set | frozenset):
            children = sorted(value, key=repr)
        elif hasattr(value, "__array__") and not np.asarray(value).dtype.hasobject:
            yield f"{np.shape(value)} {hashlib.sha256(np.asarray(value).tobytes()).hexdigest()}"
        elif isinstance(value, types.FunctionType) and _is_users(value.__globals__.get("__name__")):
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
        elif _is_users(module := type(value).__module__) or module.startswith(("jss.", "numpyro.", "types")):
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


def _is_users(module_name: str | None) -> bool:
    top = (module_name or "").partition(".")[0]
    if top in _LIBRARIES:
        return False
    path = getattr(sys.modules.get(module_name or ""), "__file__", None)
    if top in sys.stdlib_module_names and (path is None or path.startswith(_STANDARD_LIBRARY)):
        return False
    return top == "__main__" or path is None or not any(part in path for part in ("site-packages", "dist-packages"))


def _references(function: types.FunctionType) -> dict[str, Any]:
    loads = set(_loads(function.__code__))
    names = {name for _, name in loads}
    scope = function.__globals__
    found = {name: scope[name] for kind, name in loads if kind == "LOAD_GLOBAL" and name in scope}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        try:
            found[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    for prefix, module in list(found.items()):
        if isinstance(module, types.ModuleType) and _is_users(module.__name__):
            found |= {f"{prefix}.{name}": vars(module)[name] for name in names if name in vars(module)}
    return found


def _loads(code: types.CodeType) -> Iterator[tuple[str, str]]:
    """The globals and attributes that the code reads, with the instruction that reads each."""
    yield from ((step.opname, step.argval) for step in dis.get_instructions(code) if step.opcode in dis.hasname)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _loads(constant)


def _code_text(code: types.CodeType) -> str:
    """The source where it can be told apart, since that is the same in every version of Python. Else the bytecode."""
    if code.co_name != "<lambda>":
        try:
            definition = ast.parse(textwrap.dedent(inspect.getsource(code))).body[0]
        except (OSError, SyntaxError, IndexError):
            definition = None
        if isinstance(definition, ast.FunctionDef) and definition.name == code.co_name:
            if ast.get_docstring(definition) is not None:
                definition.body = definition.body[1:]
            return ast.unparse(definition)
    constants = [
        _code_text(c) if isinstance(c, types.CodeType) else repr(sorted(map(repr, c)) if type(c) is frozenset else c)
        for c in code.co_consts
    ]
    return repr((code.co_code, code.co_names, constants))
