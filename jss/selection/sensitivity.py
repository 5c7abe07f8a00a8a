"""A quantity under every combination of several fitted families."""

import itertools
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, Self

import jax
import numpy as np
from jax import Array, lax

from jss.distributions.base import Distribution
from jss.engine.mapping import map_rows
from jss.methods.core.fitted import Fitted
from jss.methods.refitting.one_batch import deciding_draw
from jss.quantities import Custom, Quantity
from jss.quantities.base import Linked
from jss.quantities.integrals import STANDARD
from jss.selection.one_sample import ROLE

# No derivatives are needed, and leaving them out shortens the compilation.
_RULE = STANDARD._replace(effort=STANDARD.effort._replace(undifferentiated=None))


class _OneOf(Distribution):
    """One of several distributions with a common support, picked by a traced index.

    With these, dozens of combinations of families need only a program for each combination of supports.
    """

    _members: tuple[Distribution, ...]
    _index: Any

    @property
    def support(self) -> Any:
        return self._members[0].support

    def _picked(self, method: str, *arguments: Array) -> Any:
        return lax.switch(self._index, [getattr(member, method) for member in self._members], *arguments)

    def logcdf_inside(self, x: Array) -> Array:
        return self._picked("logcdf_inside", x)

    def logsf_inside(self, x: Array) -> Array:
        return self._picked("logsf_inside", x)

    def logpdf_inside(self, x: Array) -> Array:
        return self._picked("logpdf_inside", x)

    def quantile_at_logs(self, log_p: Array, log_q: Array) -> Array:
        return self._picked("quantile_at_logs", log_p, log_q)

    def approximate_quantiles(self, log_p: Array, log_q: Array) -> Array:
        return self._picked("approximate_quantiles", log_p, log_q)

    def tree_flatten(self) -> tuple[tuple[Any, ...], Any]:
        return (self._members, self._index), None

    @classmethod
    def tree_unflatten(cls, _: Any, children: Any) -> Self:
        made = object.__new__(cls)
        made.__dict__.update(_members=children[0], _index=children[1], stored_values={})
        return made


def _linked(quantity: Quantity, groups: Mapping[str, tuple[Distribution, ...]], picks: Mapping[str, Array]) -> Linked:
    roles = {
        role: members[0] if len(members) == 1 else _OneOf.tree_unflatten(None, (members, picks[role]))
        for role, members in groups.items()
    }
    return quantity.linked(roles, _RULE)


def _groups(distributions: Sequence[Distribution], apart: bool) -> list[list[int]]:
    places = defaultdict(list)
    for place, distribution in enumerate(distributions):
        plain = not apart and all(type(end) is float for end in distribution.support)
        plain &= not distribution.is_discrete
        places[distribution.support if plain else place].append(place)
    return list(places.values())


def under_each_fit(
    quantity: Quantity, fits: Mapping[str, Sequence[Fitted]], known: Mapping[str, Distribution]
) -> Linked:
    """The quantity on its link scale, with an axis for each role's fits and then one for each known role.

    A fit is of that role alone, or of a model that has it.
    """
    choices, repeated = dict[str, list[Distribution]](), list[str]()
    for role, own in fits.items():
        names = [role if role in fitted.data else ROLE for fitted in own]
        if role in quantity.from_one_batch([role] * own[0].data[names[0]].scheme.has_batches):
            choices[role] = [deciding_draw(fitted, name, quantity, role) for fitted, name in zip(own, names)]
            repeated.append(role)
        else:
            choices[role] = [each.structure.bind(each.maximum.stored[0])[name] for each, name in zip(own, names)]
    choices |= {role: [distribution] for role, distribution in known.items()}
    return under_each(quantity.drawn_once(repeated) if repeated else quantity, choices)


def under_each(quantity: Quantity, choices: Mapping[str, Sequence[Distribution]]) -> Linked:
    """The quantity on its link scale, in arrays with an axis for each role's choices."""
    roles, apart = list(choices), isinstance(quantity, Custom)  # a user's function may read a family's own parameters
    shape = tuple(len(choices[role]) for role in roles)
    result = Linked(np.empty(shape), np.empty(shape))  # type: ignore[arg-type]

    for places in itertools.product(*(_groups(choices[role], apart) for role in roles)):
        groups = {role: tuple(choices[role][place] for place in own) for role, own in zip(roles, places)}
        picks = np.indices([len(own) for own in places])
        rows = {role: pick.ravel() for role, pick in zip(roles, picks)}
        numbers = jax.tree.map(np.float64, groups)
        for whole, part in zip(result, map_rows(_linked, (quantity, numbers), (rows,), 1)):
            whole[np.ix_(*places)] = part.reshape(picks.shape[1:])  # type: ignore[index]
    return result
