"""The methods, one to a file, and the one table of their names. Importing this does not import JAX."""

import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from jss.errors import InputError, unknown

if TYPE_CHECKING:
    from jss.methods.core.base import Method

# Each is the file here whose `METHOD` has that name. The first is the default.
NAMES = (
    "auto",
    "delta",
    "delta_link",
    "profile",
    "profile_t",
    "rstar",
    "bootstrap",
    "bootstrap_t",
    "bca",
    "mps",
    "ls",
    "wls",
    "cvm",
    "ad",
    "moments",
    "empirical",
    "bayes",
    "bayes_plugin",
    "lindley",
    "tierney_kadane",
    "pivotal",
    "fiducial",
    "exact",
    "umvue",
    "noncentral_t",
    "reiser_guttman",
    "percentile_ls",
    "two_step",
    "nonparametric_bootstrap",
)
# Programs may have given the later names to methods of their own before jss had them. Theirs then come first.
_RESERVED = NAMES[: NAMES.index("exact")]


def as_method(given: Any, own: Mapping[str, "Method"] | None = None) -> "Method":
    """What a `method=` argument means. `own` holds users' methods by name."""
    if isinstance(given, str) and own and given in own and given not in _RESERVED:
        return own[given]
    if isinstance(given, str) and given in NAMES:
        return importlib.import_module(f"{__name__}.{given}").METHOD

    from jss.methods.core.base import Method

    if isinstance(given, type) and issubclass(given, Method):
        raise InputError(f"A method must be an instance. Write {given.__name__}(), with the parentheses.")
    if callable(given):
        raise InputError(
            'To use a function as a method, write jss.Estimator("its_name", function), or jss.Objective in the same '
            "way if it is to be maximised."
        )
    if not isinstance(given, Method):
        raise unknown("method", given, [*NAMES, *(own or ())])
    if given.name in _RESERVED and type(given) is not type(as_method(given.name)):
        raise InputError(f"The name {given.name!r} belongs to a built-in method. Give yours another.")
    return given


def built_in() -> list["Method"]:
    return [as_method(name) for name in NAMES]
