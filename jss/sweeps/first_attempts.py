"""Decide whether a study is large enough to repay compiling the fast first pass of `replicates`."""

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
