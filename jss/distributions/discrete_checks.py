"""The numerical check of a user's discrete family, made once for each version of its code and each set of values."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.distributions import whole_numbers
from jss.distributions.checking import is_probing, probing, rows_to_try, some_rows
from jss.distributions.sums import log_mass, whole_sum
from jss.engine.programs import as_program
from jss.errors import InputError

Family = Any  # a `Discrete`, or a user's attempt at one
Found = dict[str, np.ndarray]

# How far above the least value the functions are tabulated.
_STEPS = np.concatenate([np.arange(64.0), np.round(np.geomspace(64, 1e15, 192))])
_TOTAL, _AGREEMENT, _NEGLIGIBLE = 1e-10, 1e-6, 1e-12
_MORE_MEMBERS = 5  # to try, if the first is not valid
_MEANINGS = {"log_survival": "log P(X > k)", "log_cdf": "log P(X <= k)"}


def check(family: Family, version: str) -> None:
    """Refuse a family whose functions are not those of a distribution on whole numbers, at the values it is given."""
    held = list(family.stored_values.values())
    known = [index for index, x in enumerate(held) if x is not None and not isinstance(x, jax.core.Tracer)]
    for row in [] if is_probing() else some_rows([np.asarray(held[index]) for index in known]):
        given = dict(zip(known, row))
        if fault := _verdict(type(family), version, tuple(map(given.get, range(len(held))))):  # type: ignore[arg-type]
            raise InputError(fault)


@functools.lru_cache(maxsize=1024)
def _verdict(kind: Any, version: str, values: tuple[float | None, ...]) -> str | None:
    """A family may be invalid at some trial values. Its estimates and a study's truths are checked in their turn."""
    with probing():
        member, *others = (kind.tree_unflatten(None, row) for row in rows_to_try(kind, values))
        if not (fault := _fault(member)) or not all(map(_fault, others[:: len(others) // _MORE_MEMBERS or 1])):
            return None
    shown = ", ".join(f"{name} = {value:.6g}" for name, value in member.params.items())
    return f"{kind.__name__} is not a valid distribution{f' at {shown}' if shown else ''}: {fault}"


@as_program
def _tabulated(family: Family) -> dict[str, Array]:
    low, high = family.support
    k = jnp.minimum(low + jnp.asarray(_STEPS), high)
    found = {hook: family.call_hook(hook, k) for hook in sorted(family.hooks & {"log_pmf", *_MEANINGS})}
    if "log_pmf" in found:
        total = whole_sum(log_mass, family, jnp.asarray(low), high)
        found |= {"total": jnp.exp(total.log_value), "error": total.error}
    if "inverse" in family.hooks:
        p = (np.arange(64) + 0.5**0.5) / 64
        logs = jnp.log(p), jnp.log1p(-p)
        found["inverse"] = jnp.stack([family.call_hook("inverse", *logs), whole_numbers.quantile(family, *logs)])
    if "moments" in family.hooks:
        found["moments"] = jnp.array([family.call_hook("moments"), whole_numbers.mean_and_variance(family)])
    return {"k": k, **found}


def _fault(member: Family) -> str | None:
    found, name = jax.tree.map(np.asarray, _tabulated(member)), type(member).__name__
    fault = _of_mass(name, found) if "log_pmf" in found else None
    for hook in (hook for hook in _MEANINGS if hook in found):
        fault = fault or _of_tail(f"{name}.{hook}", hook, found, member.support[1]) or _disagreement(name, hook, found)
    for hook, meaning in {"inverse": "the least k with P(X <= k) >= p", "moments": "the mean and variance"}.items():
        if not fault and hook in found and not np.allclose(found[hook][0], found[hook][1], rtol=1e-4):
            fault = f"{name}.{hook} does not give {meaning}. Correct it, or delete it: it is optional."
    return fault


def _of_mass(name: str, found: Found) -> str | None:
    k, logs, total, error = (found[key] for key in ("k", "log_pmf", "total", "error"))
    if (undefined := np.isnan(logs[:32]) | (logs[:32] == np.inf)).any():
        return (
            f"{name}.log_pmf is {logs[undefined.argmax()]} at k = {k[undefined.argmax()]:g}. If the family has no such "
            "value, set `support`, as in (1, math.inf). For 0·log(0), use jax.scipy.special.xlogy."
        )
    if abs(total - 1) <= _TOTAL + 10 * error < 1e-4:
        return None
    if (logs[:64] >= 0).all():
        return f"{name}.log_pmf is never negative. It seems to be the probability itself: return its log."
    if total == 0 or not error < 1e-5:
        return (
            f"the probabilities from {name}.log_pmf have no sum that can be trusted. Check that they fall to 0, or set "
            "`support` to where they end. For a very heavy tail or very large values, give log_survival instead."
        )
    slip = "Look for a missing normalising constant, or set `support` if the values do not run from 0 without end."
    if abs(total - np.exp(logs[0]) - 1) < _AGREEMENT:
        slip = f"Without k = {k[0]:g} they do, so set `support = ({k[1]:g}, math.inf)`, or write k + 1 for k."
    return f"the probabilities from {name}.log_pmf add up to {total:.11g}, and must add up to 1. {slip}"


def _of_tail(label: str, hook: str, found: Found, high: float) -> str | None:
    k, logs, is_survival = found["k"], found[hook], hook == "log_survival"
    beyond = np.exp(logs) if is_survival else -np.expm1(logs)
    # A correct formula may lose its digits once the tail is negligible.
    kept = slice(np.argmax(np.append((np.abs(beyond) < _NEGLIGIBLE) & (k > k[0]), True)) + 1)
    k, logs, beyond = k[kept], logs[kept], beyond[kept]
    if np.isnan(logs[:64]).any():
        return f"{label} is NaN at k = {k[np.isnan(logs).argmax()]:g}. Look for the log of a negative number."
    if (logs[:64] > _NEGLIGIBLE).any():
        return (
            f"{label} is {logs[(logs > _NEGLIGIBLE).argmax()]:.4g} at k = {k[(logs > _NEGLIGIBLE).argmax()]:g}, but "
            f"the log of a probability is at most 0. It must return {_MEANINGS[hook]}: look for a missing log or sign."
        )
    if (rises := np.diff(beyond) > _AGREEMENT).any():
        return f"{label} moves the wrong way after k = {k[rises.argmax()]:g}. It must return {_MEANINGS[hook]}."
    if logs[0] == (0 if is_survival else -np.inf) and beyond[:2].min() < 1 - _NEGLIGIBLE and "log_pmf" not in found:
        return (
            f"{label} gives k = {k[0]:g} no probability, so it seems to be off by one. It must return "
            f"{_MEANINGS[hook]}: write k + 1 for k. If the family does begin at {k[0] + 1:g}, set "
            f"`support = ({k[0] + 1:g}, math.inf)`."
        )
    if beyond[-1] > _AGREEMENT and (k[-1] == high or beyond[-1] > 0.999 * beyond[-16:][0]):
        return (
            f"{label} leaves a probability of {beyond[-1]:.4g} beyond k = {k[-1]:g}, where there must be none. Look "
            "for a missing term, and check `support`."
        )
    return None


def _disagreement(name: str, hook: str, found: Found) -> str | None:
    given = np.exp(found[hook][:63]) if hook == "log_cdf" else -np.expm1(found[hook][:63])
    if "log_pmf" in found:
        other, cdf = "log_pmf", np.cumsum(np.exp(found["log_pmf"][:63]) * (np.diff(found["k"][:63], prepend=-1) > 0))
    elif hook == "log_cdf" and "log_survival" in found:
        other, cdf = "log_survival", -np.expm1(found["log_survival"][:63])
    else:
        return None
    if (wrong := np.abs(given - cdf) > _AGREEMENT).any():
        is_shifted = np.abs(given[1:] - cdf[:-1]).max() < _AGREEMENT
        return (
            f"{name}.{hook} and {name}.{other} disagree at k = {found['k'][wrong.argmax()]:g}. {hook} must return "
            f"{_MEANINGS[hook]}{', and is off by one: write k + 1 for k' * bool(is_shifted)}. Or delete one of them."
        )
    return None
