"""A digest of any object: its code, and the globals, closures, defaults, classes and data that the code refers to.

Code from jss and installed libraries is hashed by name only, and their objects by their state. Comments and formatting
do not affect the hash.
"""

import ast
import dis
import functools
import hashlib
import importlib.util
import inspect
import linecache
import sys
import sysconfig
import textwrap
import types
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

_PLAIN = frozenset({str, bytes, int, bool, float, complex, type(None)})
_LIBRARIES = {"jss", "jax", "jaxlib", "numpy", "scipy", "numpyro"}
_INSTALLED = ("site-packages", "dist-packages")
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
# Objects from these modules (random generators, loggers, locks, files) change state with use, so it is not hashed.
_RESTLESS = ("numpy.random", "random", "logging", "threading", "_thread", "_io", "tqdm")
# Prefixes of class attributes that Python or jss derives from the others, and that are not hashed.
_BOOKKEEPING = ("__", "_abc_", "_hooks", "parameter_domains")
_CACHING = ("cached_property", "lazy_property")
_DEEPEST = 100


def digest_of(value: object, *, portable: bool = False) -> str:
    """32 hex digits that change whenever `value` could compute something else. They are the same in every process.

    A `portable` digest reads functions' source, which is slower, so that it also holds across versions of Python.
    """
    return _hashed(_Walk(value, _source_or_bytecode if portable else bytecode_text).text(value))


def is_users(module_name: str | None) -> bool:
    """Whether a module is the user's own, and not part of Python or of an installed package."""
    top = (module_name or "").partition(".")[0]
    if top in _LIBRARIES:
        return False
    path = getattr(sys.modules.get(module_name or ""), "__file__", None)
    if top in sys.stdlib_module_names and (path is None or path.startswith(_STANDARD_LIBRARY)):
        return False
    return top == "__main__" or path is None or not any(part in path for part in _INSTALLED)


def is_built_in(kind: type) -> bool:
    """Whether a class is jss's own. Any other may change between calls, so it is checked and has a version."""
    return kind.__module__.partition(".")[0] == "jss"


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:32]


class _Walk:
    def __init__(self, root: object, code_text: Callable[[types.CodeType], str]) -> None:
        self._code_text = code_text
        self._seen: dict[int, tuple[object, str]] = {}  # holding each object keeps its id from being used again
        self._depth = 0
        # Code in the package that defines `root` is hashed in full, even if that package is installed.
        home = str(getattr(root, "__module__", "")).partition(".")[0]
        self._home = None if home in _LIBRARIES or home in sys.stdlib_module_names else home

    def text(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "again"
            self._depth += 1
            try:
                parts = self._parts(value) if self._depth < _DEEPEST else []
            except Exception:
                parts = [type(value).__name__, id(value)]
            self._seen[id(value)] = value, _hashed(",".join([self.text(part) for part in parts]))
            self._depth -= 1
        return self._seen[id(value)][1]

    def _follows(self, module_name: str | None) -> bool:
        return (module_name or "").partition(".")[0] == self._home or is_users(module_name)

    def _is_a_librarys(self, function: Any) -> bool:
        module, name = getattr(function, "__module__", None), getattr(function, "__name__", "")
        return not self._follows(module) and getattr(sys.modules.get(module or ""), name, None) is function

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if callable(value) and self._is_a_librarys(value):
            return [value.__name__]
        if kind is types.FunctionType:
            return self._function_parts(value)
        if isinstance(value, type):
            if not self._follows(value.__module__):
                return [value.__name__]
            members = sorted((name, member) for name, member in vars(value).items() if _matters(name, member))
            return [value.__name__, *value.__bases__, *(part for member in members for part in member)]
        if isinstance(value, types.ModuleType):
            # A module reached through an attribute or a container is hashed whole, as the names read from it are
            # unknown.
            whole = self._follows(value.__name__) and value.__name__ != "__main__"
            return [value.__name__, {n: held for n, held in vars(value).items() if whole and not n.startswith("__")}]
        own = [kind, _state(value)] if self._follows(kind.__module__) else [kind.__name__]
        if isinstance(value, Mapping):
            return [*own, *(part for item in list(value.items()) for part in item)]
        if isinstance(value, list | tuple):
            return [*own, repr(list(value))] if _PLAIN.issuperset(map(type, value)) else [*own, *value]
        if isinstance(value, set | frozenset):
            return [*own, *sorted(map(self.text, value))]
        if isinstance(value, types.MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, functools.partial | functools.partialmethod):
            return [value.func, value.args, value.keywords]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if hasattr(kind, "__array__"):
            array = np.asarray(value)
            content = array.tolist() if array.dtype.hasobject else hashlib.sha256(array.tobytes()).hexdigest()
            labels = [list(axis) for axis in value.axes] if hasattr(kind, "axes") else None  # of a pandas table
            return [array.shape, array.dtype.str, content, labels]
        if hasattr(value, "__wrapped__"):  # jit, staticmethod and other decorators
            return [*own, value.__wrapped__, getattr(value, "jvp", None)]
        if inspect.isroutine(value) or isinstance(value, np.ufunc):
            return [getattr(value, "__name__", ""), getattr(value, "__self__", None)]
        return [kind, *_contents(value)]

    def _function_parts(self, function: types.FunctionType) -> list[Any]:
        if not self._follows(function.__globals__.get("__name__")):
            # A library's wrapper, as from vmap or vectorize, may hold the user's function.
            held = [cell for cell in closure_of(function).values() if callable(cell)]
            return [function.__name__, getattr(function, "__wrapped__", None), *held]
        code = function.__code__
        global_names, names = names_read(code)
        found = {name: function.__globals__[name] for name in global_names if name in function.__globals__}
        found |= closure_of(function)
        # A module imported inside the function is in neither its globals nor its closure.
        found |= {f"import {name}": module for name in _imports(code) if (module := _users_module(name))}
        modules, opened = list(found.items()), set()
        for prefix, module in modules:
            if isinstance(module, types.ModuleType) and id(module) not in opened and self._follows(module.__name__):
                opened.add(id(module))
                inner = {f"{prefix}.{name}": vars(module)[name] for name in names if name in vars(module)}
                found |= inner
                modules += inner.items()
        if "globals" in global_names:
            found |= {name: function.__globals__.get(name) for name in code.co_consts if isinstance(name, str)}
        found = {name: held.__name__ if isinstance(held, types.ModuleType) else held for name, held in found.items()}
        extras = [function.__defaults__, function.__kwdefaults__, vars(function) or None]
        return [self._code_text(code), *extras, *(part for item in found.items() for part in item)]


def _users_module(name: str) -> types.ModuleType | None:
    """A module of the user's, imported now if their function has not yet done so."""
    top = name.partition(".")[0]
    try:
        if top not in sys.modules:
            origin = getattr(importlib.util.find_spec(top), "origin", None) or ""
            if top in sys.stdlib_module_names or any(part in origin for part in _INSTALLED):
                return None
        return importlib.import_module(name) if is_users(top) else None
    except (ImportError, ValueError):
        return None


def _matters(name: str, member: object) -> bool:
    if name.startswith("__") and isinstance(member, types.FunctionType):
        return name not in ("__repr__", "__annotate__", "__annotate_func__", "__replace__")
    if isinstance(member, types.FunctionType):  # jss copies a few of its methods onto a family
        return not (member.__module__ == "jss.distributions.base" and member.__name__ == name)
    return not name.startswith(_BOOKKEEPING) and not isinstance(member, types.MemberDescriptorType)


def _state(value: object) -> dict[str, Any]:
    """An object's attributes, slots among them, without what it has merely cached."""
    kind = type(value)
    slots = (n for base in kind.__mro__ for n, m in vars(base).items() if isinstance(m, types.MemberDescriptorType))
    state = {name: getattr(value, name, None) for name in slots} | getattr(value, "__dict__", {})
    cached = [name for name in state if type(getattr(kind, name, None)).__name__ in _CACHING]
    return {name: state[name] for name in sorted(state) if name not in cached}


def _contents(value: Any) -> list[Any]:
    module = type(value).__module__
    if any(module == name or module.startswith(f"{name}.") for name in _RESTLESS):
        return []
    if is_users(module) or module.startswith(("jss.", "numpyro.")):
        return [_state(value), repr(value) if isinstance(value, float | int | str) else None]
    try:
        reduced = value.__reduce_ex__(4)
    except Exception:
        return [getattr(value, "__name__", None)]
    if isinstance(reduced, str):
        return [reduced]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced[1:]]


def closure_of(function: types.FunctionType) -> dict[str, Any]:
    """The values of a function's free variables, by name."""
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        try:
            found[name] = cell.cell_contents
        except ValueError:  # not assigned yet
            continue
    return found


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


@functools.lru_cache(maxsize=4096)
def names_read(code: types.CodeType) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The globals that the code reads, and then every name in it, attributes included."""
    steps = [step for part in _nested(code) for step in dis.get_instructions(part) if step.opcode in dis.hasname]
    global_names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    return tuple(sorted(global_names)), tuple(sorted({step.argval for step in steps}))


@functools.lru_cache(maxsize=4096)
def _imports(code: types.CodeType) -> tuple[str, ...]:
    steps = (step for part in _nested(code) for step in dis.get_instructions(part))
    return tuple(step.argval for step in steps if step.opname == "IMPORT_NAME")


def constants_of(code: types.CodeType, code_text: Callable[[types.CodeType], str]) -> list[str]:
    """The constants in some code, as text that is the same in every process."""
    return [
        code_text(c) if isinstance(c, types.CodeType) else repr(sorted(map(repr, c)) if type(c) is frozenset else c)
        for c in code.co_consts
    ]


@functools.lru_cache(maxsize=4096)
def bytecode_text(code: types.CodeType) -> str:
    """What the code does, in this version of Python."""
    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return _hashed(repr((code.co_code, code.co_names, arguments, code.co_freevars, constants_of(code, bytecode_text))))


def source_text(code: types.CodeType) -> str | None:
    """A function's source without comments, formatting or docstring. None for a lambda, or if it cannot be found."""
    if code.co_name == "<lambda>":
        return None
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(code))).body[0]
    except (OSError, SyntaxError, IndexError):
        return None
    if not isinstance(definition, ast.FunctionDef) or definition.name != code.co_name:
        return None
    if ast.get_docstring(definition) is not None:
        definition.body = definition.body[1:]
    return ast.unparse(definition)


def _source_or_bytecode(code: types.CodeType) -> str:
    # The file may have been edited since it was imported, so its source is used only if it compiles to the same code.
    source = source_text(code)
    in_file = _compiled("".join(linecache.getlines(code.co_filename))).get((code.co_name, code.co_firstlineno))
    return source if source and in_file and _operations(in_file) == _operations(code) else bytecode_text(code)


@functools.lru_cache(maxsize=16)
def _compiled(source: str) -> dict[tuple[str, int], types.CodeType]:
    try:
        with warnings.catch_warnings(action="ignore"):
            module = compile(source, "", "exec", dont_inherit=True)
    except (SyntaxError, ValueError):
        return {}
    return {(code.co_name, code.co_firstlineno): code for code in _nested(module)}


def _operations(code: types.CodeType) -> list[Any]:
    """The instructions, without the details of calls, which differ when a notebook compiles a statement at a time."""
    operations = []
    for step in (step for part in _nested(code) for step in dis.get_instructions(part)):
        if step.opname not in ("PUSH_NULL", "EXTENDED_ARG", "NOP"):
            is_a_place = step.opcode in dis.hasjrel or isinstance(step.argval, types.CodeType)
            operations.append((step.opname.replace("METHOD", "ATTR"), None if is_a_place else step.argval))
    return operations
