"""Generalized pivots where each is exact: for uncensored data from scale and location-scale families, or their logs."""

from jss.distributions import Distribution
from jss.distributions.combinators import Shifted
from jss.distributions.edges import Edged
from jss.distributions.exponential import Exponential
from jss.distributions.regression import Regression
from jss.errors import InputError
from jss.methods.core.problem import Problem
from jss.methods.fiducial import Fiducial
from jss.model.schemes.batched import Batched
from jss.model.schemes.conditioned import Conditioned
from jss.model.schemes.counted import Counted
from jss.model.schemes.summarised import is_summarised


def _pivots_of(family: Distribution) -> tuple[str, ...]:
    if isinstance(family, Regression):  # only the position may vary, or the errors would not be alike
        own = family.base.trait("pivotal")
        return (*(name for name in family.parameter_domains if own and name.startswith(f"{own[0]}.")), *own)
    if isinstance(family, Edged) and isinstance(family.base, Shifted) and type(family.base.base) is Exponential:
        return "by", "rate"
    return family.trait("pivotal")


class Pivotal(Fiducial):
    def obstacle(self, problem: Problem) -> str | None:
        """Why the pivots would not be exact."""
        assert problem.structure is not None
        families = problem.structure.families
        for role, scheme in problem.schemes.items():
            inner = scheme.inner if isinstance(scheme, Counted) else scheme
            inner = inner.inner if isinstance(inner, Batched | Conditioned) else inner
            if "complete" not in inner.supports and not is_summarised(inner):
                return f"values that were all observed exactly, and the data of {role} are {scheme.description}"
        for slot in problem.structure.slots:
            for role in slot.roles:
                if slot.parameter not in (own := _pivots_of(families[role])):
                    return f"scale or location-scale families, and {slot.name} of {families[role].name} has no pivot"
                if len(slot.roles) > 1 and (
                    own[-1:] != (slot.parameter,) or len(own) < 2 or own[0] not in families[role].free_parameters
                ):
                    return f"each role to have a position of its own, and {slot.name} is shared"
        return None

    def check(self, problem: Problem) -> None:
        if obstacle := self.obstacle(problem):
            raise InputError(f"{self.name} needs {obstacle}. Use auto, or fiducial for approximate pivots.")
        super().check(problem)


METHOD = Pivotal()
