"""Whether another family fits as well as the one that was named, and would not meet a requirement that it meets.

If a named family meets the requirement, its rivals are those of `weibull`, `lognormal`, `normal`, `loglogistic`,
`gumbel_min` and `gumbel_max` that are no more than 2 behind it in AICc. The warning names those that would not meet it.
It does not withhold, since the family may have been named for a good reason.

The screen integrates each rival's likelihood under the prior 1/scale, which gives the exact bound for complete data. It
errs low for batches, and when another role has a family outside the six. It passes over a family with a parameter
given, pairs, and the data that `contradicted` does not count.
"""

import itertools
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from jss.distributions.base import Distribution
from jss.errors import JssWarning
from jss.model.sample import Data
from jss.model.schemes.base import has_plain_units
from jss.quantities import LimitState, Quantity, System
from jss.selection.ranking import aicc_penalty
from jss.selection.tails.events import FAILURES, Event, events_of, probability
from jss.selection.tails.location_scale import FORMS, Rows, Screened, screened
from jss.selection.tails.marginals import Marginal

_AS_GOOD = 2.0  # a rival whose AICc is at most this much higher fits as well


class _Rival(NamedTuple):
    role: str
    found: Screened
    behind: float  # the rival's AICc minus the named family's


def family_matters(
    quantity: Quantity,
    data: Data,
    families: Mapping[str, Distribution],
    marginals: Mapping[str, Marginal],
    logliks: Mapping[str, float],
    *,
    chosen: Collection[str],
    require: float,
    level: float,
) -> Iterator[JssWarning]:
    """Warn for each role with a rival family that fits as well and misses the requirement.

    If there is none, warn if the worst rivals of all the roles miss it together.

    The bound allows for the rivals of the `chosen` roles already. A family with a parameter given rests on knowledge
    that no rival has, so it is not challenged.
    """
    if not isinstance(quantity, FAILURES):
        return
    events, roles = events_of(quantity, data, marginals), quantity.roles_used(tuple(families))
    # Events that overlap cannot be added, so each role is then judged alone, with the others at their estimates.
    for group in [(role,) for role in roles] if isinstance(quantity, LimitState | System) else [roles]:
        if own := [event for event in events if any(part.role in group for part in event)]:
            judged = {role: logliks[role] for role in group if role in logliks}
            yield from _of_roles(own, data, families, marginals, judged, chosen, require, level)


def _of_roles(
    events: list[Event],
    data: Data,
    families: Mapping[str, Distribution],
    marginals: Mapping[str, Marginal],
    logliks: Mapping[str, float],
    chosen: Collection[str],
    require: float,
    level: float,
) -> Iterator[JssWarning]:
    own: dict[str, Screened] = {}
    rivals: dict[str, list[_Rival]] = {}
    for role in logliks:
        family = families[role]
        free = len(family.free_parameters)
        if not has_plain_units(data[role].scheme) or free < len(family.parameter_domains):
            continue
        rows, size = Rows.of(data[role]), int(data[role].units[0])
        few, aicc = rows.thinned(), aicc_penalty(free, size) - 2 * logliks[role]
        for name in FORMS:
            if (name != family.spec and role in chosen) or (found := screened(name, few)) is None:
                continue
            if name == family.spec:
                own[role] = found
                continue
            # With too few values for AICc, families of equally many parameters are compared by their likelihoods.
            behind = aicc_penalty(2, size) - aicc if free != 2 else 2 * logliks[role]
            if (behind := behind - 2 * float(found.fit.log_likelihood(rows)[0])) <= _AS_GOOD:
                rivals.setdefault(role, []).append(_Rival(role, found, behind))

    screen = _Screen(events, marginals, own, level)
    worst, warned = [], False
    for role, found_rivals in rivals.items():
        ordered = sorted(found_rivals, key=lambda rival: -screen.estimate([rival]))
        worst.append(ordered[0])
        failing = list(itertools.takewhile(lambda rival: screen.fails([rival], require), ordered))
        if failing:
            best, *others = sorted(failing, key=lambda rival: rival.behind)
            also = f" So would {', '.join(each.found.fit.family for each in others)}." * bool(others)
            warned = True
            yield _warning([best], screen, f"as well as {families[role].spec}", also)
    if not warned and len(worst) > 1 and screen.fails(worst, require):
        yield _warning(worst, screen, "as well as the families named", "")


class _Screen:
    """The failure probability with some roles' families replaced. A role with no `Screened` fit
    stays at its estimate.
    """

    def __init__(
        self, events: list[Event], marginals: Mapping[str, Marginal], own: Mapping[str, Screened], level: float
    ) -> None:
        self.events, self.marginals, self.own, self.level = events, marginals, own, level

    def estimate(self, rivals: list[_Rival]) -> float:
        return float(self._failure({rival.role: rival.found.fit for rival in rivals})[0])

    def bound(self, rivals: list[_Rival]) -> float:
        fits = {**self.own, **{rival.role: rival.found for rival in rivals}}
        drawn = {role: found.draws(turn) for turn, (role, found) in enumerate(fits.items())}
        failure = self._failure({role: marginal for role, (marginal, _) in drawn.items()})
        weight = np.prod([weight for _, weight in drawn.values()], 0)
        return float(np.quantile(failure, self.level, weights=weight, method="inverted_cdf"))

    def fails(self, rivals: list[_Rival], require: float) -> bool:
        return self.estimate(rivals) > require or self.bound(rivals) > require

    def _failure(self, replaced: Mapping[str, Marginal]) -> np.ndarray:
        return np.minimum(sum(probability(event, {**self.marginals, **replaced}) for event in self.events), 1.0)


def _warning(rivals: list[_Rival], screen: _Screen, compared: str, also: str) -> JssWarning:
    names = " and ".join(f"{rival.found.fit.family} fits {rival.role}" for rival in rivals)
    behind = ", ".join(f"{rival.behind:+.1f}" for rival in rivals)
    return JssWarning(
        f"The family matters: {names} {compared} (AICc {behind}), and would not meet the requirement, with a bound "
        f"of about {screen.bound(rivals):.0e}.{also} Keep the family only if physics or a standard gives it. Left "
        "out, the bound allows for all that fit.",
        "family_matters",
    )
