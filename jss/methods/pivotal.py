"""Generalized pivots, where each is exact.

That is so for uncensored data from scale and location-scale families, or their logs. It is so too for any family that
is an unknown power of a survival function or a CDF, under the schemes that `exact` takes. Such a family may have one
more unknown, a shape, which the roles may share: Weibull, Burr XII, Lomax and the generalised exponential are examples.
"""

from collections.abc import Iterator

import numpy as np

from jss.distributions import Distribution
from jss.distributions.combinators import Shifted
from jss.distributions.edges import Edged
from jss.distributions.exponential import Exponential
from jss.distributions.regression import Regression
from jss.errors import InputError
from jss.methods.core.batch import Batch
from jss.methods.core.fitted import Fitted
from jss.methods.core.problem import Problem
from jss.methods.core.results import FailureCode, IntervalResult
from jss.methods.fiducial import Fiducial
from jss.methods.powers.base import SCHEMES, plan_notes, refusing_timed_tests
from jss.methods.powers.pivots import by_powers, form_of
from jss.methods.refitting.pivots import Pivots, by_refitting, pivots_of, rows_from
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
        """Why the location-scale pivots of the roles that have samples here would not be exact."""
        assert problem.structure is not None
        families = problem.structure.families
        for role, scheme in problem.schemes.items():
            inner = scheme.inner if isinstance(scheme, Counted) else scheme
            inner = inner.inner if isinstance(inner, Batched | Conditioned) else inner
            if "complete" not in inner.supports and not is_summarised(inner):
                return f"values that were all observed exactly, and the data of {role} are {scheme.description}"
        for slot in problem.structure.slots:
            for role in (role for role in slot.roles if role in problem.schemes):
                if slot.parameter not in (own := _pivots_of(families[role])):
                    return f"scale or location-scale families, and {slot.name} of {families[role].name} has no pivot"
                if len(slot.roles) > 1 and (
                    own[-1:] != (slot.parameter,) or len(own) < 2 or own[0] not in families[role].free_parameters
                ):
                    return f"each role to have a position of its own, and {slot.name} is shared"
        return None

    def check(self, problem: Problem) -> None:
        assert problem.structure is not None
        for roles, _ in problem.structure.blocks():
            obstacle = self.obstacle(problem.of_roles(roles))
            if obstacle and not form_of(problem.structure, roles, problem.schemes):
                raise InputError(
                    f"{self.name} needs {obstacle}. It also takes powers of a survival function, from {SCHEMES['sf']}, "
                    f"and powers of a CDF, from {SCHEMES['cdf']}, with one unknown shape at most. Use auto, or "
                    "fiducial for approximate pivots."
                )
        super().check(problem)

    def apply(self, batch: Batch) -> IntervalResult:
        return refusing_timed_tests(self.name, super().apply(batch))

    def run(self, batch: Batch) -> IntervalResult:
        codes = [np.zeros(len(batch.key_data), np.int8)]

        def draw(block: Fitted, key_data: np.ndarray, count: int) -> Pivots:
            schemes = {role: sample.scheme for role, sample in block.data.items()}
            if not self.obstacle(batch.problem._replace(structure=block.structure, schemes=schemes)):
                return by_refitting(block, key_data, count)
            form = form_of(block.structure, block.structure.roles, schemes)
            assert form is not None
            pivots, code = by_powers(block, key_data, count, form)
            codes.append(code)
            return pivots

        rows = rows_from(batch, pivots_of(batch.fitted, batch.quantity, batch.key_data, batch.options.resamples, draw))
        return rows.failing((code := np.max(codes, 0)) != FailureCode.NONE, code)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        yield from plan_notes(batch, [role for role in batch.data if batch.structure.families[role].free_parameters])
        yield from super().notes(rows, batch)


METHOD = Pivotal()
