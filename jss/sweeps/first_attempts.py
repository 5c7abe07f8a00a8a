"""Decide whether a study is large enough to repay compiling the fast first pass of `replicates`.

Each attempt gives the answer of the careful path, or gives up and leaves the row to it.

A fit in a study or a bootstrap
    Newton's method in float32, finished in float64. Otherwise the usual fit, and then more starts.
An integral there, or at a posterior draw
    A fixed trapezoid rule, checked against every second node. Otherwise the adaptive rule.
Both limits of an interval
    Newton's method side by side, checked by each residual in float64. Otherwise a bracketing search.
A posterior at `effort="quick"`
    The likelihood's terms and the quantity in float32, checked against float64 at a few points. Otherwise float64.
"""

from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jss.methods.core.base import Method
from jss.quantities.integrals import QUICK
from jss.sweeps.cell import Cell

_SMALL_STUDY = 2000  # replicates of one model at one padded sample size
# For a profile method, the fast program contains three copies of the quantity, and the full one contains one. For a
# quantity of `_LONG_QUANTITY` operations that adds a minute or two of compiling, which takes `_SMALL_IF_LONG`
# replicates to win back.
_LONG_QUANTITY, _SMALL_IF_LONG = 3000, 100_000
_lengths: dict[object, int] = {}


def is_small(cell: Cell, methods: Sequence[Method], replicates: int) -> bool:
    """Whether this many replicates of the cell's model for each program finish sooner without the fast first pass."""
    if replicates <= _SMALL_STUDY:
        return True
    follows_profile = any(method.follows_profile for method in methods)
    return follows_profile and replicates <= _SMALL_IF_LONG and _length(cell) > _LONG_QUANTITY


def _length(cell: Cell) -> int:
    """The operations in one evaluation of the quantity."""
    arguments = cell.model.structure, cell.quantity, np.ones(len(cell.model.structure.slots))
    if (form := jax.tree.structure(arguments)) not in _lengths:
        trace = jax.make_jaxpr(lambda structure, quantity, stored: quantity.linked(structure.bind(stored), QUICK))
        with jax.enable_x64(True), jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
            _lengths[form] = _operations(trace(*arguments))
    return _lengths[form]


def _operations(program: Any) -> int:
    inner = (part for step in program.eqns for part in jax.tree.leaves(list(step.params.values())))
    return len(program.eqns) + sum(_operations(part) for part in inner if hasattr(part, "eqns"))
