"""One failure mode's share of the failure probability.

With g_m the density of failing at a load by mode m, that mode fails with probability ∫ g_m(x)·P(stress >= x) dx.
"""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jss.distributions.base import Distribution
from jss.distributions.composite import Composite, log_sum
from jss.distributions.mixture import Mixture
from jss.distributions.regression import in_effect
from jss.errors import InputError, unknown
from jss.quantities.base import Linked, Roles
from jss.quantities.integrals import Integral, Rule, log_area
from jss.quantities.reliability import InService


class ModeShare(InService):
    """The share of failures that are due to one mode of `CompetingRisks`, or one part of a `Mixture`, in strength.

    Parameters
    ----------
    mode
        The name of the mode or part.
    loads, size
        As for `Reliability`.

    Raises
    ------
    InputError
        If `mode` is not a name, or another argument is not valid.

    Examples
    --------
    >>> import jss
    >>> joint = jss.CompetingRisks(bond=jss.Exponential(rate=1), wire=jss.Exponential(rate=3))
    >>> round(float(jss.ModeShare("wire")(strength=joint, stress=jss.Constant(0.1))), 6)
    0.75
    """

    name = "mode_share"
    _optional = ("loads", "size")  # type: ignore[assignment]
    _static = ("mode",)
    suits_pairs = False

    def __init__(self, mode: str, *, loads: Any = None, size: Any = None) -> None:
        if not isinstance(mode, str) or not mode.isidentifier():
            raise InputError(f"mode_share takes the name of a mode, as in mode_share(bond), not {mode!r}.")
        self.keep_arguments(mode=mode, **self._service(loads, size, "one"))

    def describe(self) -> str:
        return f"P({self._arguments['mode']} | {self._named('strength')} fails under {self._named('stress')})"

    def from_one_batch(self, in_batches: Any) -> tuple[str, ...]:
        if super().from_one_batch(in_batches):
            raise InputError("For data in batches, mode_share takes neither loads nor size. Leave them out.")
        return ()

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        whole, mode = in_effect(roles["strength"]), self._arguments["mode"]
        if not isinstance(whole, Composite):
            raise InputError(f"mode_share needs a strength with modes, such as competing_risks, and not {whole.name}.")
        if mode not in whole.parts:
            raise unknown("mode", mode, whole.parts)
        stress, size = self.acting(roles)["stress"], self._arguments.get("size")
        adaptive = rule._replace(nodes=0, float32=False, shared=False)
        found = {name: _failures_by(whole, name, stress, size, adaptive) for name in whole.parts}
        errors = jnp.stack([each.error for each in found.values()])
        own = found.pop(mode).log_value
        return Linked(own - log_sum([each.log_value for each in found.values()]), errors.max())


def _failures_by(whole: Composite, name: str, stress: Distribution, size: Any, rule: Rule) -> Integral:
    """The probability of failing by one part, but for a factor that is the same for all."""
    others = [each for each in whole.parts if each != name]
    end = stress.fixed_value

    def log_f(x: Array, own: Distribution, *rest: Distribution) -> Array:
        holding = {each: part.logsf(x) for each, part in zip((name, *others), (own, *rest))}
        logs = [holding[each] for each in whole.parts]
        if isinstance(whole, Mixture):
            total, alone = own.logpdf(x) + jnp.log(whole.weights[name]), log_sum(whole.weighted(logs))
        else:
            total, alone = sum((holding[each] for each in others), own.logpdf(x)), sum(logs[1:], logs[0])
        if size is not None:
            total = jnp.where(total > -jnp.inf, total + (size - 1) * alone, total)
        return total if end is not None else total + rest[-1].logsf(x)

    rest = [*(whole.parts[each] for each in others), *[stress] * (end is None)]
    return log_area(log_f, whole.parts[name], rest, rule, end)
