"""A quantity's failure as one role falling below another, in terms of the tail of each."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from jss.model.sample import Data
from jss.quantities import Between, Conditional, KOutOfN, LimitState, Quantity, Reliability, System
from jss.quantities.k_out_of_n import odds_table
from jss.roles import limit_of
from jss.selection.tails.marginals import HIGH, LOW, Fixed, Marginal

FAILURES = Reliability | Conditional | Between | KOutOfN | LimitState | System  # the quantities that have events
_NODES = 97


class Part(NamedTuple):
    """What one role contributes to a failure: enough of its draws lie in the tail on one `side`."""

    role: str
    side: int
    needed: float = 1  # of needed + spare - 1 draws
    spare: float = 1
    above: float = -np.inf  # each draw is known to exceed this
    from_one_batch: bool = False
    factor: float = 1.0  # that multiplies every value

    def chance(self, marginal: Marginal, x: Any) -> np.ndarray:
        """The probability of the role's part in a failure at x."""
        x = np.asarray(x) / self.factor
        if self.above == -np.inf:
            return self.of_draws(marginal.tail(x, self.side))
        share = marginal.tail(np.maximum(x, self.above), self.side)
        share = share - marginal.tail(self.above, LOW) if self.side == LOW else share
        return self.of_draws(share / np.maximum(marginal.tail(self.above, HIGH), 1e-300))

    def of_draws(self, p: np.ndarray) -> np.ndarray:
        """`chance`, given that each draw lies in the tail with probability p. For draws from one batch it errs low."""
        p = np.clip(p, 0.0, 1.0)
        if self.needed == self.spare == 1:
            return p
        with np.errstate(divide="ignore", over="ignore"):
            if self.needed == 1:
                independent = -np.expm1(self.spare * np.log1p(-p))
            else:
                system, one = odds_table(int(self.spare), int(self.needed + self.spare - 1))
                independent = 1 / (1 + np.exp(-np.interp(np.log(p) - np.log1p(-p), one, system)))
        return np.minimum(independent, p) if self.from_one_batch else independent


# A way to fail: the first role falls below the second.
Event = tuple[Part, Part]


def events_of(quantity: Quantity, data: Data, marginals: Mapping[str, Marginal]) -> list[Event]:
    """The events that make the quantity fail. Repeated draws and thresholds apply only to the roles that vary.

    Those of a limit state or a system overlap: each is the failure as one variable sees it, against its limit.
    """
    varying = [role for role in {*data, *marginals} if not isinstance(marginals.get(role), Fixed)]
    in_batches = [role for role, sample in data.items() if sample.scheme.has_batches]
    thresholds = quantity.thresholds() if isinstance(quantity, Conditional) else {}

    def part(role: str, side: int) -> Part:
        if role not in varying:
            return Part(role, side)
        needed, spare = quantity.repeats.get(role, (1, 1))
        above = -np.inf if thresholds.get(role) is None else float(thresholds[role])
        return Part(role, side, needed, spare, above, role in quantity.from_one_batch(in_batches))

    pairs = [("strength", "stress")] * ({"strength", "stress"} <= {*quantity.needed_roles})
    pairs += [("upper", "strength")] * isinstance(quantity, Between)
    if isinstance(quantity, LimitState | System):
        limits = [(role, side, limit_of(role, side)) for role in data for side in (LOW, HIGH)]
        pairs = [(role, limit)[::-side] for role, side, limit in limits if limit in marginals]  # type: ignore[misc]
    return [(part(low, LOW), part(high, HIGH)) for low, high in pairs]


def likeliest_point(event: Event, marginals: Mapping[str, Marginal]) -> tuple[float, float]:
    """Where the product of the two tails is largest, and that product. The event's probability is no less."""
    x, product = _products(event, marginals)
    return float(x[product.argmax()]), float(product.max())


def probability(event: Event, marginals: Mapping[str, Marginal]) -> np.ndarray:
    """∫ P(low ≤ x) dP(high ≤ x). Marginals may have a leading axis, for draws of parameters."""
    low, high = event
    for fixed, other in (event, event[::-1]):
        if isinstance(marginal := marginals[fixed.role], Fixed):
            return other.chance(marginals[other.role], np.array([marginal.value * fixed.factor]))[..., 0]
    x = _products(event, marginals)[0]
    ranks = np.linspace(0, x.size - 1, _NODES // 2 + 1)
    x = np.interp(np.arange(_NODES) / 2, np.arange(ranks.size), np.interp(ranks, np.arange(x.size), x))
    below, above = low.chance(marginals[low.role], x), high.chance(marginals[high.role], x)
    # Richardson's extrapolation from the trapezoid rule at every node and at every other.
    fine, coarse = (_trapezoid(below[..., ::step], above[..., ::step]) for step in (1, 2))
    return np.maximum((4 * fine - coarse) / 3, 0.0)


def _trapezoid(below: np.ndarray, above: np.ndarray) -> np.ndarray:
    ends = below[..., 0] * (1 - above[..., 0]) + below[..., -1] * above[..., -1]
    return ((below[..., 1:] + below[..., :-1]) * -np.diff(above)).sum(-1) / 2 + ends


def _products(event: Event, marginals: Mapping[str, Marginal]) -> tuple[np.ndarray, np.ndarray]:
    """The knots of both roles at which the event has some weight, and the product of the tails at each."""
    x = np.unique(np.concatenate([marginals[part.role].knots * part.factor for part in event]))
    low, high = (np.atleast_2d(part.chance(marginals[part.role], x))[0] for part in event)
    product = low * high
    kept = product >= 1e-9 * product.max()
    return x[kept], product[kept]
