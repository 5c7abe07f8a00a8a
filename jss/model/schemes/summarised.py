"""A normal sample known only by its size, mean and standard deviation.

Those are sufficient statistics, so any values that have them give the normal likelihood of the real ones, and the same
r*, pivots and posterior. Each row is held as three such values with counts: mean - d, mean and mean + d.
"""

from typing import Any

import numpy as np

from jss.distributions.base import Distribution
from jss.distributions.normal import Normal
from jss.errors import InputError
from jss.model.observations import Observed, as_numbers, checked_labels, refuse_first
from jss.model.schemes.base import Layered, Scheme
from jss.model.schemes.complete import Complete


class Summarised(Complete):
    """Complete data, without the abilities that need individual values, since the values held are artificial."""

    declares = frozenset({"directions"})
    description = "known only by their n, mean and sd"


def is_summarised(scheme: Scheme) -> bool:
    return is_summarised(scheme.inner) if isinstance(scheme, Layered) else isinstance(scheme, Summarised)


class Summary(Observed):
    """A normal sample known only by its statistics, as on a certificate. It goes wherever a sample does.

    It suits the normal family alone. Whatever needs the values themselves, such as another family or a test of fit,
    refuses it.

    Parameters
    ----------
    n, mean, sd
        The number of specimens, their mean, and their standard deviation with n - 1 as the divisor. Each is one number,
        or one for each of several rows. Rows are pooled into one sample, so differences between their means count as
        scatter. For many data sets at once, `mean` and `sd` have a row for each.
    batch
        Each row's lot or heat, which makes the answer that for a part from a new one.

    Raises
    ------
    InputError
        If `n` is not a whole number from 1, a mean is not finite, an `sd` is negative, or their lengths differ.

    Examples
    --------
    >>> import jss
    >>> model = jss.Model(strength=jss.Normal(), stress=jss.Constant(470))
    >>> fit = model.fit(strength=jss.Summary(n=50, mean=520.4, sd=18.5))
    >>> round(fit.estimate(bound="lower").complement_upper, 3)
    0.014
    """

    n: np.ndarray
    mean: np.ndarray
    sd: np.ndarray

    def __init__(self, n: Any, mean: Any, sd: Any, *, batch: Any = None) -> None:
        n, mean, sd = _checked(n, mean, sd)
        half = n // 2
        distance = np.where(n > 1, sd, 0.0) * np.sqrt((n - 1) / np.maximum(2 * half, 1))
        values = (mean[..., None] + distance[..., None] * np.array([-1.0, 0.0, 1.0])).reshape(*mean.shape[:-1], -1)
        labels = None if batch is None else checked_labels(batch, n.size).repeat(3)
        counts = np.stack([half, n - 2 * half, half], 1).ravel()
        super().__init__(values, count=counts, scheme=Summarised(), batch=labels)
        self.__dict__.update(n=n, mean=mean, sd=sd)

    def __repr__(self) -> str:
        if self.mean.size == 1:
            return f"Summary(n={self.n.item():.0f}, mean={self.mean.item():g}, sd={self.sd.item():g})"
        batches = "" if self.batch is None else f", {np.unique(self.batch).size} batches"
        return f"Summary({self.n.size} rows, {self.n.sum():,.0f} units{batches})"


def check_normal(role: str, family: Distribution, observations: Any) -> None:
    """Refuse a summary for a family whose likelihood depends on more than the mean and standard deviation."""
    if isinstance(observations, Summary) and type(family) is not Normal:
        raise InputError(
            f"{role} is known only by its n, mean and sd, which are enough for the normal family and not for "
            f"{family.spec}. Use normal, or give the individual values."
        )


def _checked(*given: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    columns = [as_numbers([x] if np.ndim(x) == 0 else x, name) for name, x in zip(("n", "mean", "sd"), given)]
    n, mean, sd = columns
    try:
        shape = np.broadcast_shapes(n.shape, mean.shape, sd.shape)
        n, mean, sd = np.broadcast_to(n, shape[-1:]), np.broadcast_to(mean, shape), np.broadcast_to(sd, shape)
    except ValueError:
        shapes = ", ".join(str(column.shape) for column in columns)
        raise InputError(f"n, mean and sd must each be one number, or one for each row, not {shapes}.") from None
    whole = (n >= 1) & (n <= 1e15) & (n == np.floor(n))
    refuse_first(~whole, "n", lambda at: f"{n[at]:g} is not a whole number of specimens, from 1 to 1e15.")
    refuse_first(~np.isfinite(mean), "mean", lambda _: "it is missing or infinite. Correct it, or remove the row.")
    sound = (np.isfinite(sd) & (sd >= 0)) | (np.isnan(sd) & (n == 1))  # one specimen has none
    refuse_first(~sound, "sd", lambda at: f"{sd[at]:g} is not a standard deviation. Give a number that is 0 or more.")
    lone = (n == 1) & (sd > 0)
    refuse_first(lone, "sd", lambda _: "one specimen has no standard deviation. Give the number of specimens as n.")
    return n, mean, sd
