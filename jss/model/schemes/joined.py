"""A sample that a `Term`, such as a copula, makes dependent. It keeps its marginal log-likelihood, and the term adds
the dependence.
"""

from jss.model.schemes.base import Layered


class Joined(Layered):
    """The defaults are those of one half of a sample of pairs."""

    by: str = "copula"  # the term's name in the model
    # The abilities that remain available with this term.
    abilities: tuple[str, ...] = ("directions", "resamples", "residuals", "simulation")

    @property
    def is_paired(self) -> bool:  # type: ignore[override]
        return self.by == "copula"

    @property
    def supports(self) -> frozenset[str]:
        exact = "complete" in self.inner.supports
        return self.inner.supports.intersection(self.abilities) - (set() if exact else {"directions"})

    @property
    def description(self) -> str:
        joined = "paired" if self.is_paired else f"joined by {self.by}"
        return joined if "complete" in self.inner.supports else f"{joined} and {self.inner.description}"
