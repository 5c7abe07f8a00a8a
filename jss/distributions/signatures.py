"""Know a user's family by what it computes, so that the same class, defined again, reuses its programs.

The version of its code is not enough, since a function may read a file or an installed package as it is traced.
"""

import functools
import hashlib
from typing import Any

import jax
import numpy as np

from jss.distributions.checking import probing
from jss.distributions.starts import Points


@functools.lru_cache(maxsize=1024)
def signature_of(kind: Any, version: str) -> str | None:
    """A hash of the version and of the program of each function, constants included. None if one cannot be traced."""
    size = len(kind.parameter_domains)

    def everything(values: list[Any], x: Any, weight: Any) -> Any:
        member, free = kind.tree_unflatten(None, values), kind.tree_unflatten(None, [None] * size)
        arguments = {"inverse": (x, weight), "moments": (), "start": (Points(x, weight),)}
        return member.support, [
            (free if hook == "start" else member).as_written(hook, *arguments.get(hook, (x,)))
            for hook in sorted(member.hooks)
        ]

    try:
        with probing():
            text = jax.jit(everything).lower([np.float64(1)] * size, np.ones(2), np.ones(2)).as_text()
    except Exception:  # the check of the family gives the reason
        return None
    return None if "callback" in text else hashlib.sha256((version + text).encode()).hexdigest()
