"""One half of a sample of pairs. Its terms are the role's own, and `model/pairs.py` adds what joins the two."""

from jss.model.schemes.base import Layered


class Paired(Layered):
    is_paired = True

    @property
    def supports(self) -> frozenset[str]:
        exact = "complete" in self.inner.supports
        return self.inner.supports - {"complete"} - (set() if exact else {"directions"})

    @property
    def description(self) -> str:
        return "paired" if "complete" in self.inner.supports else f"paired and {self.inner.description}"
