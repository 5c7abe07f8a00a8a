"""One sample fitted on its own. Every role goes by one name here, so all of them share each family's compiled code."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from jss.distributions.base import Distribution
from jss.distributions.checking import check_estimates
from jss.distributions.edges import with_edges
from jss.distributions.foreign import as_distribution
from jss.engine.rows import take
from jss.engine.sizes import roomy_width, tight_width
from jss.errors import EstimationError, InputError
from jss.methods.core.failure import check_size, check_spread, fit_failure
from jss.methods.core.fitted import Fitted
from jss.model.covariates import check_identified, with_levels
from jss.model.observations import Observations, is_single, observed, units_of
from jss.model.padding import check_support, outside_support, padded
from jss.model.sample import Sample
from jss.model.structure import Structure, check_family
from jss.model.whole_values import check_whole

ROLE = "the sample"


def single_samples(given: Mapping[str, Any]) -> dict[str, Observations]:
    """Checked observations that are not a batch."""
    data = observed(given)
    if not is_single(data):
        raise InputError("This works on one data set, not on a batch. Give the row you want alone.")
    return data


def samples_and_known(given: Mapping[str, Any]) -> tuple[dict[str, Observations], dict[str, Distribution]]:
    """The roles that have data, and those that are given as a known distribution."""
    given = {role: as_distribution(each) for role, each in given.items()}
    known: dict[str, Any] = {role: each for role, each in given.items() if isinstance(each, Distribution | type)}
    for role, distribution in known.items():
        check_family(role, distribution)
        if distribution.free_parameters:
            raise InputError(
                f"{role} is {distribution.spec}, which is not fully known. Give every parameter a value, or give the "
                "role's data here and its candidates in families."
            )
        distribution.check_formulas()
    if not (data := observed({role: x for role, x in given.items() if x is not None and role not in known})):
        raise InputError("No role has data, so there is no family to choose. Give a sample, or evaluate the quantity.")
    return data, known


def one_role(family: Distribution) -> Structure:
    check_family("Each family", family)
    return Structure.build({ROLE: family}, ())


def sample_for(role: str, family: Distribution, values: Observations) -> Sample:
    """The padded sample. A lone data set with a value that the family does not allow is refused."""
    if (single := is_single({role: values})) or outside_support(family, values).any(-1).all():
        check_support(role, family, values)
    check_whole(role, family, values)
    return padded(values, roomy_width if single else tight_width, with_edges(family).support, family, role)


def fit_each(role: str, family: Distribution, values: Observations, stand_in: Distribution | None = None) -> Fitted:
    """The family's fit to each data set, made by its `stand_in` if it has one. Data that it cannot take are refused."""
    family.check_formulas()
    check_identified(role, family := with_levels(role, family, values), values)
    sample, inside = sample_for(role, family, values), ~np.atleast_2d(outside_support(family, values)).any(1)
    check_size(role, family, units_of(values))
    if is_single({role: values}):
        check_spread(role, family, values)
    if not inside.all():  # the others borrow a data set that can be fitted
        sample = take(sample, np.where(inside, np.arange(inside.size), inside.argmax()))
    fitted = Fitted.of(one_role(stand_in or family), {ROLE: sample}).failing(~inside)
    check_estimates(fitted.structure.bind(fitted.maximum.stored[fitted.usable].T))
    return fitted


def first_failure(role: str, family: Distribution, fitted: Fitted) -> EstimationError:
    """Why the first data set has no fit, in terms of the role and the family itself."""
    own = (
        fitted
        if type(fitted.structure.members[0]) is type(family)
        else Fitted.of(one_role(family), fitted.take([0]).data)
    )
    error = fit_failure(own)
    return EstimationError(str(error).replace(f"{ROLE}.", "").replace(ROLE, role), error.status)


def fit_alone(role: str, family: Distribution, values: Observations) -> Fitted:
    """The maximum likelihood fit of one data set, or an error that says why there is none."""
    if not (fitted := fit_each(role, family, values)).usable[0]:
        raise first_failure(role, family, fitted)
    return fitted
