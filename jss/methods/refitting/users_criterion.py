"""A user's function of a distribution and its sample, as the criterion that the optimiser climbs."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jss.distributions.base import Distribution
from jss.distributions.users_code import call_users
from jss.errors import InputError
from jss.inference.mle import SINGULAR_PIVOT, MLEResult, Status
from jss.inference.positions import Distance
from jss.model.sample import Data, Sample
from jss.numerics.lockstep import in_any_row
from jss.numerics.logspace import expm1
from jss.numerics.precision import library_of

USAGE = "Write it as function(distribution, values), returning one number that is to be maximised."
LEVEL = 1e-8  # a curvature below this cannot be told from a plateau at the optimiser's tolerance
_SHORT = 64


def takes_failed(function: Any) -> bool:
    return "failed" in inspect.signature(function).parameters


@jax.custom_jvp
def _in_memory(values: Array, is_true: Array) -> Array:
    """The values, through a branch that the compiler cannot fuse across. It does so across `optimization_barrier`."""
    return lax.cond(is_true, lambda own: own, jnp.zeros_like, values)


_in_memory.defjvp(lambda given, tangents: (_in_memory(*given), _in_memory(tangents[0], given[1])))


def _for_users(distribution: Distribution, is_true: Array) -> Distribution:
    """The same distribution, whose functions of the values are each computed in a loop of their own.

    XLA would fuse one into the user's `diff` or `sum`, and then compute it one element at a time, ten times as slowly.
    """
    functions = {name: getattr(distribution, name) for name in ("pdf", "cdf", "sf", "logpdf", "logcdf", "logsf")}
    hooks = distribution.hooks
    if "log_survival" in hooks and not ("log_cdf" in hooks and distribution.has_users_formulas):
        functions["cdf"] = lambda x: -expm1(distribution.logsf(x))  # which is as accurate, and spares a log
    made = distribution.with_stored({})
    for name, own in functions.items():
        vars(made)[name] = lambda x, own=own: _in_memory(own(x), is_true)
    return made


def _sorted(x: Array) -> Array:
    """For a short vector, comparing all the pairs is several times as quick as XLA's sort."""
    if x.size > _SHORT:
        return jnp.sort(x)
    place = np.arange(x.size, dtype=np.int32)
    ranks = jnp.where(place[:, None] < place, x[:, None] <= x, x[:, None] < x).sum(0, dtype=np.int32)
    return jnp.where(ranks[:, None] == place, x[:, None], 0.0).sum(0)


class UsersCriterion(Distance):
    """The function sees the whole sample, and each row gets an equal share of its value, times the column `factor`."""

    label: str
    function: Callable[..., Any]
    sizes: tuple[tuple[str, int], ...]
    role: str = ""

    has_row_terms = False
    is_arbitrary = True

    @property
    def users_code(self) -> Any:
        return self.function

    def posed(self, data: Data) -> dict[str, Sample]:
        found = {}
        for role, sample in data.items():
            x, columns = sample.x[: dict(self.sizes)[role]], {}
            if "exact" in sample.columns:
                order = jnp.lexsort((~sample.columns["exact"][: x.size], x))
                x, columns = x[order], {"exact": sample.columns["exact"][order]}
            x = x if columns else _sorted(x)
            found[role] = Sample(x, sample.size, replace(self, role=role), {**columns, "factor": jnp.ones_like(x)})
        return found

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        size = dict(self.sizes)[self.role]
        failed = sample.columns.get("exact", np.ones(size, bool))[:size]
        more = {"failed": jnp.asarray(failed)} if takes_failed(self.function) else {}

        def call() -> Array:
            value = self.function(_for_users(distribution, in_any_row(sample.size > 0)), sample.x[:size], **more)
            if value is None or isinstance(value, tuple | list | dict) or jnp.iscomplexobj(value):
                raise InputError(f"{self.label} returned {type(value).__name__}, and not one real number. {USAGE}")
            if jnp.size(value) != 1:
                raise InputError(f"{self.label} returned {jnp.size(value)} numbers, and not one. Return their sum.")
            return jnp.asarray(value, sample.x.dtype).reshape(())

        return sample.columns["factor"] * (call_users(self.function, self.label, USAGE, call) / size)

    def is_met(self, maximum: MLEResult) -> Any:
        """Whether the function bends in every direction, and so has not merely become level."""
        xp, left = library_of(maximum.information), maximum.information
        bends = True
        with np.errstate(all="ignore"):
            for k in range(left.shape[-1]):  # the pivots of Gaussian elimination
                bends &= left[..., k, k] > xp.maximum(SINGULAR_PIVOT * maximum.information[..., k, k], LEVEL)
                left = left - left[..., :, k, None] * left[..., None, k, :] / left[..., k, k, None, None]
        return bends | (maximum.status == Status.BOUNDARY)
