"""Users' own families, from a Python file that they name."""

from __future__ import annotations

import hashlib
import os
import sys
import traceback
import types
from pathlib import Path
from typing import TYPE_CHECKING

from jss.digests import is_built_in
from jss.errors import InputError

if TYPE_CHECKING:
    from jss.distributions import Distribution

# Users' files may have had these names before jss did. Such a family takes the place of the built-in one.
_OPEN_NAMES = {"regression", "competing_risks", "mixture", "gev", "gen_pareto", "poisson", "geometric"}


def load_families(path: str | os.PathLike[str]) -> dict[str, type[Distribution]]:
    """Run a Python file and return the subclasses of `jss.Distribution` that it defines, by spec name.

    The file runs with the caller's rights, as an import would, so it must be one that the user trusts. Classes
    whose names start with an underscore are left out.
    """
    return families_in(run_file(os.fspath(path)), os.fspath(path))


def families_in(module: types.ModuleType, name: str) -> dict[str, type[Distribution]]:
    from jss.distributions import COMBINATORS, FAMILIES, Distribution

    families: dict[str, type[Distribution]] = {}
    for cls in vars(module).values():
        if not (isinstance(cls, type) and issubclass(cls, Distribution)):
            continue
        if is_built_in(cls) or cls.__name__.startswith("_"):
            continue
        is_taken = cls.name in {*FAMILIES, *COMBINATORS} - _OPEN_NAMES
        if is_taken or families.setdefault(cls.name, cls) is not cls:
            raise InputError(f"{name}: the family name {cls.name!r} is taken. Rename the class {cls.__name__}.")
    return families


def run_file(name: str) -> types.ModuleType:
    try:
        source = Path(name).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the families file {name!r}: {error.strerror}.") from None
    module_name = f"jss_families_{hashlib.sha256(source).hexdigest()[:16]}"
    earlier = sys.modules.get(module_name)
    module = sys.modules[module_name] = types.ModuleType(module_name)
    module.__file__ = name
    try:
        exec(compile(source, name, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        sys.modules[module_name] = earlier or module
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == name]
        where = f"{name}, line {lines[-1]}" if lines else name
        raise InputError(f"Cannot load the families in {where}: {type(error).__name__}: {error}") from error
    # The file is run every time, since data that it reads may have changed. If its classes turn out the same, the old
    # ones are kept, so that their compiled programs are reused.
    if earlier is not None and _classes_digest(earlier) == _classes_digest(module):
        module = sys.modules[module_name] = earlier
    return module


def _classes_digest(module: types.ModuleType) -> str:
    from jss.digests import digest_of  # NumPy is slow to import

    return digest_of([held for held in vars(module).values() if isinstance(held, type)])
