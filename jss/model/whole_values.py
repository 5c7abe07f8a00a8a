"""What the data of a discrete family must be."""

from typing import Any

import numpy as np

from jss.distributions.base import Distribution
from jss.errors import InputError
from jss.model.observations import Observations, batches_of, counts_of, limits_of, refuse_first, window_of
from jss.model.schemes.base import Scheme


def check_scheme(role: str, family: Distribution, scheme: Any) -> None:
    """Refuse a scheme whose likelihood holds only if no two values tie."""
    if family.is_discrete and isinstance(scheme, Scheme) and not scheme.suits_discrete:
        own = " If its log_terms do allow for ties, set `suits_discrete = True` in the class." * bool(scheme.users_code)
        raise InputError(
            f"The data of {role} are {scheme.description}, whose likelihood takes it that no two values tie, and "
            f"{family.spec} is discrete. Give the units as exact or censored values, or use a Type I test.{own}"
        )


def check_whole(role: str, family: Distribution, observations: Observations) -> None:
    """Refuse the first row that a discrete family could not have given."""
    if not family.is_discrete:
        return
    check_scheme(role, family, getattr(observations, "scheme", None))
    if batches_of(observations) is not None:
        raise InputError(
            f"Batches are allowed for through normal scores, which the discrete {family.spec} does not have. Put the "
            "batch in a regression's formula, or analyse each alone."
        )
    (lower, upper), present = limits_of(observations), counts_of(observations) > 0
    shown = np.where(lower != np.floor(lower), lower, upper)
    refuse_first(
        (shown != np.floor(shown)) & present,
        role,
        lambda at: (
            f"{float(shown[at])} is not a whole number, and {family.spec} is discrete. Correct the value, or choose a "
            "continuous family."
        ),
    )
    below = np.concatenate([window_of(each)[0] for each in getattr(observations, "blocks", [observations])])
    refuse_first(
        (upper <= below) & present,
        role,
        lambda at: f"{upper[at]:g} could not have been seen: only values above it could. Lower the truncation by 1.",
    )
