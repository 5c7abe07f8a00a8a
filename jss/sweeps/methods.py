"""The methods that a study compares, each with its own label, options and limit on replicates."""

import dataclasses
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from jss.errors import InputError, unknown
from jss.methods import as_method
from jss.methods.core.losses import OwnLoss
from jss.methods.core.options import Options
from jss.sweeps import keys

if TYPE_CHECKING:
    from jss.methods.core.base import Method

OPTIONS = tuple(field.name for field in dataclasses.fields(Options))


@dataclasses.dataclass(frozen=True)
class Listed:
    """A method as a study lists it."""

    key: str
    label: str
    method: "Method"
    options: Options
    reps: int


def read_methods(methods: Any, options: Mapping[str, Any]) -> tuple[Listed, ...]:
    """Check the `methods` of a study. `options` hold for every method that does not give its own."""
    for name in sorted(options.keys() - set(OPTIONS)):
        raise unknown("option", name, OPTIONS)
    common = _with_options("", Options(), options)
    listed = keys.entries("methods", methods)
    if len(listed) > keys.MAX_METHODS:
        raise InputError(f"methods: a study may have at most {keys.MAX_METHODS} methods.")
    tables = [(key, _as_table(key, entry)) for key, entry in listed]
    uses = Counter(entry["method"].name for _, entry in tables if "label" not in entry)
    result: dict[str, Listed] = {}
    for key, entry in tables:
        name, own = entry["method"].name, {option: entry[option] for option in OPTIONS if option in entry}
        settings = ", ".join(f"{option}={OwnLoss(x).spec if callable(x) else x}" for option, x in own.items())
        label = entry.get("label", f"{name}({settings})" if uses[name] > 1 and own else name)
        if not isinstance(label, str) or not label.strip():
            raise keys.mistake(f"{key}.label", "a name", label)
        if label in result:
            raise InputError(f"{key}: {label!r} is listed twice. Remove one, or give each its own label.")
        reps = keys.whole(f"{key}.reps", entry.get("reps", keys.MAX_REPS), 1, keys.MAX_REPS)
        method = entry["method"].given_resamples({**options, **own}.get("resamples") is not None, in_sweep=True)
        settled = _with_options(f"{key}.", common, own)
        if "loss" not in own and "loss" not in method.options:  # the study's loss is for its Bayesian methods
            settled = dataclasses.replace(settled, loss=Options.loss)
        result[label] = Listed(key, label, method, settled, reps)
    return tuple(result.values())


def _as_table(key: str, entry: Any) -> dict[str, Any]:
    entry = entry if isinstance(entry, Mapping) else {"method": entry}
    entry = keys.table(key, entry, ("method", "label", "reps", *OPTIONS))
    if "method" not in entry:
        raise InputError(f'{key}: the key "method" is missing, as in {{ method = "delta" }}.')
    with keys.under(key):
        return {**entry, "method": as_method(entry["method"])}


def _with_options(prefix: str, base: Options, changes: Mapping[str, Any]) -> Options:
    for name, given in ((name, given) for name, given in changes.items() if given is not None):
        value: Any = given if name == "loss" and callable(given) else keys.label(prefix + name, given)
        with keys.under(prefix + name):
            base = dataclasses.replace(base, **{name: value})
    return base
