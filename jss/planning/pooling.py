"""CMH-17's pooling across conditions: each keeps its own mean, and all share one estimate of the scatter.

With r conditions and N values, that estimate has N - r degrees of freedom. A condition of n values has the limit

    mean - k·sd   or   mean·(1 - k·cv),      k = t'/√n,

where t' is the quantile of the noncentral t distribution with those degrees of freedom and noncentrality Φ⁻¹(1 - p)·√n.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from jss.errors import JssWarning
from jss.planning import screening
from jss.planning.basis import NO_BATCHES, Basis, Screening, Wanted
from jss.planning.modified_cv import cv_of
from jss.planning.tolerance import normal_factor

_UNPOOLED = "Leave out --pool, or leave out with --where the condition that causes it."


def condition_of(values: Any, kind: str, modified_cv: bool) -> Screening:
    """One condition's values, checked for outliers and for batches that differ."""
    found = Screening(values, modified_cv=modified_cv)
    if kind == "cv":
        cv_of(found.x)
    if found.alike is None and found.groups:
        found.notes.append(NO_BATCHES)
    elif found.alike is not None and not found.alike:
        text = (
            "The batches differ, which pooling does not allow for, so the values may be too high. Leave this condition "
            "out of the pool with --where, and analyse it alone to get the ANOVA method."
        )
        found.cautions.append(JssWarning(text, "batches"))
    return found


class Pool:
    """The common `scatter` of several conditions, which is an sd or a CV as `kind` says, and the `checks` of it.

    A check that fails gives a warning, and never another method.
    """

    def __init__(self, conditions: Sequence[Screening], kind: str) -> None:
        self.kind, self.modified_cv = kind, conditions[0].modified_cv
        scaled = [each.x / each.x.mean() if kind == "cv" else each.x for each in conditions]
        self.conditions, self.n = len(scaled), sum(map(len, scaled))
        self.df = self.n - self.conditions
        self.scatter = math.sqrt(sum(x.size * x.var() for x in scaled) / self.df)
        summarised = any(each.summarised for each in conditions)
        scatter_check = screening.bartlett_check if summarised else screening.variance_check
        self.checks = [scatter_check(scaled, f"conditions have one {self.measure}")]
        if not summarised:
            # The handbook tests the values over their condition's mean, which has a meaning only if that is positive.
            relative = all(each.x.mean() > 0 for each in conditions)
            together = [x / x.mean() if relative else x - x.mean() for x in (each.tested for each in conditions)]
            self.checks.append(
                screening.fit_check(np.concatenate(together), "normal")._replace(check="normal fits all")
            )
        self.warnings = tuple(self._warnings())

    @property
    def measure(self) -> str:
        return "CV" if self.kind == "cv" else "sd"

    def basis(self, condition: Screening, wanted: Wanted) -> Basis:
        mean, n = float(condition.x.mean()), condition.x.size
        sd = self.scatter * (mean if self.kind == "cv" else 1.0)
        limits = {name: mean - normal_factor(n, *each, self.df) * sd for name, each in wanted.items()}
        found = condition.result(limits, f"pooled {self.measure}", wanted)
        return replace(found, warnings=(*self.warnings, *found.warnings))

    def _warnings(self) -> Iterator[JssWarning]:
        even, *fits = self.checks
        if not even.passed:
            other = "sd" if self.kind == "cv" else "cv"
            yield JssWarning(
                f"The conditions differ in {self.measure} (p = {even.p_value:.2g}), so the pooled values are too high "
                f"for those that scatter most. Try --pool {other}. Otherwise l{_UNPOOLED[1:]}",
                "pooling",
            )
        for each in (each for each in fits if not each.passed):
            text = f"normal fits the pooled values poorly (p = {each.p_value:.2g}), and pooling needs it. {_UNPOOLED}"
            yield JssWarning(text, "poor_fit")
