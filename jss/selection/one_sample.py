"""One sample fitted on its own. Every role goes by one name here, so all of them share each family's compiled code."""

from collections.abc import Mapping
from typing import Any

from jss.distributions.base import Distribution
from jss.distributions.checking import check_estimates
from jss.distributions.edges import with_edges
from jss.distributions.foreign import as_distribution
from jss.engine.sizes import roomy_width
from jss.errors import EstimationError, InputError
from jss.methods.core.failure import check_size, check_spread, fit_failure
from jss.methods.core.fitted import Fitted
from jss.model.observations import Observations, is_single, observed, units_of
from jss.model.padding import check_support, padded
from jss.model.sample import Sample
from jss.model.structure import Structure, check_family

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


def sample_for(role: str, family: Distribution, values: Observations, width: int | None = None) -> Sample:
    """The padded sample, if the family allows every value of it."""
    check_support(role, family, values)
    return padded(values, (lambda _: width) if width else roomy_width, with_edges(family).support)


def fit_alone(role: str, family: Distribution, values: Observations, width: int | None = None) -> Fitted:
    """The maximum likelihood fit, or an error that says why there is none."""
    family.check_formulas()
    sample = sample_for(role, family, values, width)
    check_size(role, family, units_of(values))
    check_spread(role, family, values)
    fitted = Fitted.of(one_role(family), {ROLE: sample})
    if not fitted.usable[0]:
        cause = str(fit_failure(fitted))
        raise EstimationError(cause.replace(f"{ROLE}.", "").replace(ROLE, role))
    check_estimates(fitted.structure.bind(fitted.maximum.stored.T))
    return fitted
