"""Checks on the values in a study that report a mistake under its key, such as `truth[1].shape`."""

import contextlib
import itertools
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from jss.errors import InputError, unknown

CELL_KEYS = (
    "model",
    "generate",
    "truth",
    "sizes",
    "quantity",
    "priors",
    "censoring",
    "observed",
    "at",
    "methods",
    "reps",
    "labels",
)

MAX_CELLS = 20_000
MAX_METHODS = 100
MAX_REPS = 10**9
MAX_SAMPLE = 10**7
MAX_SEED = 2**63 - 1
MAX_TOTAL_REPS = 10**11


class Located(dict[str, Any]):
    """A table that knows where it was written, such as a line of a CSV file."""

    def __init__(self, key: str, table: Mapping[str, Any]) -> None:
        super().__init__(table)
        self.key = key


@contextlib.contextmanager
def under(key: str) -> Iterator[None]:
    """Put `key` before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def mistake(key: str, expected: str, value: object) -> InputError:
    shown = repr(value)
    return InputError(f"{key}: expected {expected}, but got {shown if len(shown) <= 80 else shown[:77] + '...'}.")


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (getattr(value, "ndim", 0) == 1 and hasattr(value, "tolist"))


def entries(key: str, value: Any) -> list[tuple[str, Any]]:
    """The items of a list with their keys. A single value is a list of one."""
    if hasattr(value, "to_dict") and hasattr(value, "columns"):  # a DataFrame
        value = value.to_dict("records")
    if not is_list(value):
        return [(key, value)]
    if not len(value):
        raise InputError(f"{key}: the list is empty. Give at least one entry.")
    check_count(key, len(value))
    return [(item.key if isinstance(item, Located) else f"{key}[{i}]", item) for i, item in enumerate(value)]


def table(key: str, value: object, allowed: Iterable[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, Mapping) or not all(isinstance(name, str) for name in value):
        raise mistake(key, "a table of names and values", value)
    if allowed is not None:
        for name in sorted(value.keys() - set(allowed)):
            raise InputError(f"{key}: {unknown('key', name, allowed)}")
    return dict(value)


def flat(key: str, value: object) -> dict[str, Any]:
    """A table with dotted names: TOML reads `strength.scale = 3` as a table within a table."""
    result: dict[str, Any] = {}
    for name, item in table(key, value).items():
        inner = {f"{name}.{k}": v for k, v in flat(key, item).items()} if isinstance(item, Mapping) else {name: item}
        for twice in inner.keys() & result.keys():
            raise InputError(f"{key}.{twice}: given twice. Remove one.")
        result |= inner
    return result


def nest(key: str, dotted: Mapping[str, Any]) -> dict[str, Any]:
    """The tables that dotted names spell, so that a row of a flat table can be a cell."""
    result: dict[str, Any] = {}
    for name, value in dotted.items():
        *path, last = name.split(".", 2 if name.startswith(("censoring.", "observed.")) else 1)
        inner = result
        for step in path:
            if not isinstance(inner.setdefault(step, {}), dict):
                raise InputError(f"{key}: {name!r} clashes with {step!r}. Give only one of them.")
            inner[step] = dict(inner[step])  # never change a table of the caller's
            inner = inner[step]
        if last in inner:
            raise InputError(f"{key}: {name!r} is given twice, whole and by its parts. Give only one of them.")
        inner[last] = value
    return result


def grid(key: str, axes: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Every combination of the values in a table, where a list offers several."""
    values = [[item for _, item in entries(f"{key}.{name}", axis)] for name, axis in axes.items()]
    check_count(key, math.prod(map(len, values)))
    return [dict(zip(axes, point)) for point in itertools.product(*values)]


def check_count(key: str, count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"{key}: the study would have more than {MAX_CELLS:,} cells. Split it into several studies.")


def number(key: str, value: Any) -> float:
    value = _plain(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        with contextlib.suppress(OverflowError):
            if not math.isnan(value):
                return float(value) + 0.0  # -0.0 and 0.0 name the same cell
    raise mistake(key, "a number", value)


def whole(key: str, value: Any, low: int, high: int) -> int:
    value = _plain(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high or value != int(value):
        raise mistake(key, f"a whole number from {low} to {high:,}", value)
    return int(value)


def label(key: str, value: Any) -> str | int | float | bool:
    value = _plain(value)
    if not isinstance(value, str | int | float) or (isinstance(value, float) and not math.isfinite(value)):
        raise mistake(key, "text or a finite number", value)
    return value


def _plain(value: Any) -> Any:
    """NumPy and JAX scalars as Python's own."""
    return np.asarray(value).item() if getattr(value, "ndim", None) == 0 else value
