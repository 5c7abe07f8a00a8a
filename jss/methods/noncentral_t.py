"""Exact limits for the normal or lognormal model, where strength minus stress has one unknown variance or none.

That is so against a fixed value, with a shared sd, for pairs under the Gaussian copula, and if both sds are known. The
estimated mean of the difference, over its standard error, is then noncentral t. The estimate is as in `reiser_guttman`.
"""

from jss.errors import InputError
from jss.methods.core.problem import Problem
from jss.methods.normal.difference import unknown_variances
from jss.methods.reiser_guttman import ReiserGuttman
from jss.model.pairs import PAIR


class NoncentralT(ReiserGuttman):
    def check(self, problem: Problem) -> None:
        super().check(problem)
        assert problem.structure is not None
        scattered = [each for role in PAIR if (each := problem.structure.families[role]).fixed_value is None]
        has_known_sd = any(not any(name.startswith("sd") for name in each.free_parameters) for each in scattered)
        if (unknown := unknown_variances(problem)) > 1 or (unknown and has_known_sd):
            raise InputError(
                "noncentral_t is exact only against a fixed value, with a shared sd, for pairs, or if both sds are "
                "known. Use reiser_guttman, which is its approximation for unequal sds."
            )


METHOD = NoncentralT()
