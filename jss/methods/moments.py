"""The method of moments: a role with k estimated parameters matches its sample's first k moments."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.expectation import expectation_nodes
from jss.distributions.starts import Points
from jss.errors import InputError
from jss.inference.mle import MLEResult
from jss.inference.objective import Criterion
from jss.methods.core.problem import CONTINUOUS, Problem
from jss.methods.refitting.by_distance import DistanceMethod
from jss.model.sample import Sample

_MOST = 4
_MATCHED = -1e-12


class Moments(Criterion):
    """Minus the squared gaps in the mean and the central moments, in units of the sample's standard deviation."""

    counts: tuple[tuple[str, int], ...] = ()  # of each role's moments
    matched: int = 0

    def for_role(self, role: str) -> "Moments":
        return Moments(matched=dict(self.counts).get(role, 0))

    def rows(self, ordered: Sample) -> Sample:
        points = Points(ordered.x, ordered.weight)
        mean, sd = points.mean_and_sd()
        found = {f"moment{k}": points.average(((points.x - mean) / sd) ** k) for k in range(1, self.matched + 1)}
        columns = {**found, "mean": mean, "sd": sd, "share": 1 / ordered.units}
        return ordered.with_values(ordered.x, **{name: jnp.full_like(ordered.x, x) for name, x in columns.items()})

    def log_terms(self, distribution: Distribution, sample: Sample) -> Array:
        own = {name: column[0] for name, column in sample.columns.items()}
        mean, variance = distribution.moments_inside()
        moments = [(mean - own["mean"]) / own["sd"], variance / own["sd"] ** 2]
        if self.matched > 2:
            x, weights = expectation_nodes(distribution, 12.0)
            moments += [weights @ ((x - mean) / own["sd"]) ** k for k in range(3, self.matched + 1)]
        gaps = [moment - own[f"moment{k}"] for k, moment in enumerate(moments[: self.matched], 1)]
        return -sum(gap**2 for gap in gaps) * sample.columns["share"]

    def is_met(self, maximum: MLEResult) -> Any:
        return maximum.loglik > _MATCHED


class MomentsMethod(DistanceMethod):
    name = "moments"
    needs = frozenset({"complete"})
    assumes = tuple(each for each in DistanceMethod.assumes if each != CONTINUOUS)
    on_failure = "No member of the family has the sample's moments. Use another estimator."

    def check(self, problem: Problem) -> None:
        super().check(problem)
        assert problem.structure is not None
        if any(len(slot.roles) > 1 for slot in problem.structure.slots):
            raise InputError("moments matches each sample on its own, so it cannot share a parameter. Use ls or mps.")
        if any(len(family.free_parameters) > _MOST for family in problem.structure.members):
            raise InputError(f"moments matches at most {_MOST} moments for a role. Fix a parameter, or use ls or mps.")
        if any(family.is_discrete and len(family.free_parameters) > 2 for family in problem.structure.members):
            raise InputError("moments matches at most 2 moments of a discrete family. Fix a parameter, or use auto.")

    def objective_for(self, structure: Any) -> Criterion:
        return Moments(tuple((role, len(family.free_parameters)) for role, family in structure.families.items()))


METHOD = MomentsMethod()
