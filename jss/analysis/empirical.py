"""Estimates that need no model."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jss.analysis.estimate import Estimate, estimate_from
from jss.distributions.base import Distribution
from jss.engine.sizes import roomy_width, tight_width
from jss.errors import InputError
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.options import Options
from jss.methods.empirical import METHOD as EMPIRICAL
from jss.model.observations import is_single, observed
from jss.model.padding import padded
from jss.model.pairs import paired_up
from jss.numerics.random import row_key_data
from jss.quantities import Quantity, as_quantity
from jss.selection.pairing import warn_of_pairs
from jss.selection.signs import warn_of_signs


def empirical(
    *,
    strength: Any,
    stress: Any,
    upper: Any = None,
    quantity: Any = None,
    level: float = 0.95,
    bound: str = "two-sided",
    paired: bool = False,
) -> Estimate:
    """The Mann-Whitney estimate of P(strength > stress), with no family assumed. Ties count half.

    If every role but one is a `Constant`, the units that pass and fail are counted, and the limits are the exact
    binomial ones. The data may then be censored, and the quantity may have `loads` or `size`, or be `KOutOfN`.

    Parameters
    ----------
    strength, stress, upper
        Each role's sample, a batch of them, or a `Constant`. `upper` is for `Between` alone.
    quantity
        `Reliability()`, the default, or `Between()` for P(stress < strength < upper).
    level
        The confidence level.
    bound
        "two-sided" for an interval, or "lower" or "upper" for one bound on the quantity.
    paired
        Whether each row is one part's strength and stress. The estimate is then the share of rows that hold.

    Returns
    -------
    Estimate

    Raises
    ------
    InputError
        If the data or the quantity need a model, or a role is a distribution other than a `Constant`.

    Examples
    --------
    If 59 parts all bear a load, the failure probability under it is below 5%, with 95% confidence.

    >>> import jss
    >>> bore_30 = jss.Observed(jss.Censored.from_trials([30], [False]), count=59)
    >>> round(jss.empirical(strength=bore_30, stress=jss.Constant(30), bound="lower").complement_upper, 4)
    0.0495
    """
    quantity, options = as_quantity(quantity), Options(level=level, bound=bound)
    if upper is not None and "upper" not in quantity.needed_roles:
        raise InputError(
            f"{quantity.name} does not use upper. For P(stress < strength < upper), give quantity=jss.Between(); "
            "otherwise leave upper out."
        )
    given = {"strength": strength, "stress": stress} | ({} if upper is None else {"upper": upper})
    return without_model(given, quantity, EMPIRICAL, options, paired)


def without_model(
    given: Mapping[str, Any], quantity: Quantity, method: Method, options: Options, paired: bool = False
) -> Estimate:
    """Run a method that needs only the samples."""
    fixed = {role: each for role, each in given.items() if isinstance(each, Distribution)}
    for role, family in fixed.items():
        if family.fixed_value is None or np.ndim(family.fixed_value):
            raise InputError(f"With no family, {role} must be a sample or one fixed value, and it is {family.spec}.")
    if not (data := observed({role: values for role, values in given.items() if role not in fixed})):
        raise InputError("No role has data. Give a sample, or evaluate the quantity.")
    warn_of_signs(data, fixed)
    single = is_single(data)
    samples = {role: padded(values, roomy_width if single else tight_width) for role, values in data.items()}
    if paired:
        if "upper" in samples or fixed:
            raise InputError("Pairs are of a sample of strength and one of stress alone. Leave upper out, or paired.")
        samples = paired_up(samples)
    else:
        warn_of_pairs(data)
    key_data = row_key_data(0, len(next(iter(samples.values())).x))
    return estimate_from(Batch(samples, quantity, options, key_data, fixed=fixed), method, single)
