"""Read-only containers, so that results cannot be changed once made."""

from collections.abc import Mapping
from typing import Any, NoReturn, Protocol, TypeVar

import numpy as np


class FrozenDict(dict):
    """A dict that refuses changes. Unlike a mapping proxy it can be pickled and written as JSON."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("Results cannot be changed. Copy this with dict(...) first.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


class HasParameters(Protocol):
    """What a result needs of the `Model` that made it."""

    @property
    def parameters(self) -> tuple[str, ...]: ...
    @property
    def families(self) -> Mapping[str, Any]: ...


ModelType = TypeVar("ModelType", bound=HasParameters)


def scalar_or_array(rows: np.ndarray, single: bool) -> Any:
    """The plain Python value of a lone data set, or a read-only array with one entry for each of a batch."""
    if single:
        return rows[0].item()
    rows = rows.view()
    rows.flags.writeable = False
    return rows
