"""Specs, the text form of distributions, quantities and priors on the command line and in study files.

The registries are imported after the text has been parsed, so that a syntax error is reported without loading JAX.
"""

from __future__ import annotations

import inspect
import itertools
import re
from collections.abc import Callable, Collection, Mapping
from typing import TYPE_CHECKING, Any

from jss.errors import InputError, unknown
from jss.io.syntax import Call, Value, parse_call, with_constant_named

if TYPE_CHECKING:
    from numpyro.distributions import Distribution as Prior

    from jss.distributions import Distribution
    from jss.quantities import Quantity

Registry = Mapping[str, Callable[..., Any]]
# A coefficient's or a part's name is taken as it stands, since it may hold a term such as log(volts) or lot[B].
_PART_OF_FAMILY = re.compile(r"""\s*parameter\(\s*(["']?)(\w+\.\w+[.(\[:].{0,500}?)\1\s*\)\s*""")


def parse_distribution(text: str, families: Mapping[str, type[Distribution]] | None = None) -> Distribution:
    """The distribution that a spec such as `weibull(shape=2)` names. `families` adds users' own, by spec name.

    A bare number is a constant.
    """
    call = parse_call(with_constant_named(text))
    from jss.distributions import COMBINATORS, DISCRETE, FAMILIES, FIXED

    return _distribution(call, {**FAMILIES, **DISCRETE, **FIXED, **(families or {})}, COMBINATORS)


def parse_quantity(text: str) -> Quantity:
    """The quantity that a spec such as `k_out_of_n(2, 3)` names."""
    if isinstance(text, str) and (named := _PART_OF_FAMILY.fullmatch(text)):
        from jss.quantities import Parameter

        return Parameter(named[2])
    call = parse_call(text)

    from jss.quantities import QUANTITIES

    name = lookup("quantity", call.name, QUANTITIES)
    if name == "limit_state":
        if [*map(type, formula := [*call.positional, *call.keywords.values()])] != [str]:
            raise InputError('limit_state takes a formula in quotes, as in limit_state("R - S").')
        return QUANTITIES[name](*formula)
    if name == "system":
        return _system(call)
    parameters = inspect.signature(QUANTITIES[name]).parameters
    # Check names first, or a misspelt one would be reported as a bad value.
    for keyword in call.keywords.keys() - parameters.keys():
        raise unknown(f"{name} argument", keyword, parameters)
    words = {argument for argument, parameter in parameters.items() if parameter.annotation is str}

    def read(argument: str | None, value: Value) -> Any:
        is_word = argument in words and isinstance(value, Call) and not (value.positional or value.keywords)
        return value.name if is_word else value  # type: ignore[union-attr]

    positional = tuple(map(read, itertools.chain(parameters, itertools.repeat(None)), call.positional))
    keywords = {argument: read(argument, value) for argument, value in call.keywords.items()}
    return _from_numbers(name, Call(name, positional, keywords), QUANTITIES)


def _system(call: Call) -> Quantity:
    from jss.quantities import System

    parts = dict(call.keywords)
    k, batches = [*call.positional, *([parts.pop("k")] if "k" in parts else [])], parts.pop("batches", Call("one"))
    if len(k) != 1 or not parts or not all(isinstance(x, int | float) for x in (*k, *parts.values())):
        raise InputError("system takes k and how many there are of each part, as in system(k=3, bolt=2, rivet=3).")
    return System(k[0], parts, batches=getattr(batches, "name", batches))  # type: ignore[arg-type]


def parse_scheme(text: str, own: Registry) -> Any:
    """The scheme that a spec such as `progressive(removals=[2, 0, 3])` names. `own` holds users' schemes."""
    call = parse_call(text)
    from jss.model.schemes.named import SCHEMES

    schemes: Registry = {**SCHEMES, **own}

    def read(value: Value) -> Any:
        return value.name if isinstance(value, Call) and not (value.positional or value.keywords) else value

    def scheme(call: Call) -> Any:
        name = lookup("scheme", call.name, schemes)
        reader = read_blocks if name == "blocks" else read
        keywords = {keyword: reader(value) for keyword, value in call.keywords.items()}
        return _build(name, schemes[name], [*map(reader, call.positional)], keywords)

    def read_blocks(value: Value) -> Any:
        return tuple(scheme(x) if isinstance(x, Call) else x for x in value) if isinstance(value, tuple) else value

    return scheme(call)


def parse_copula(text: str, own: Registry) -> Any:
    """The copula that a spec such as `clayton(theta=2)` names. `own` holds users' copulas."""
    call = parse_call(text)
    from jss.model.copulas import COPULAS

    copulas: Registry = {**COPULAS, **own}
    return _from_numbers(lookup("copula", call.name, copulas), call, copulas)


def parse_prior(text: str) -> Prior:
    """The NumPyro distribution that a spec such as `gamma(3, 0.665)` names."""
    call = parse_call(text)
    import jax

    from jss.inference.priors import PRIORS

    with jax.enable_x64(True):
        return _from_numbers(lookup("prior", call.name, PRIORS), call, PRIORS)


def _distribution(call: Call, families: Registry, combinators: Registry) -> Distribution:
    name = lookup("family", call.name, {**families, **combinators})
    if name in families:
        return _from_numbers(name, call, families)
    keywords: dict[str, Any] = dict(call.keywords)
    if name in ("competing_risks", "mixture"):
        parts = {key: _distribution(x, families, combinators) for key, x in keywords.items() if isinstance(x, Call)}
        return _build(name, combinators[name], list(call.positional), {**keywords, **parts})
    named = [keywords.pop(word) for word in ("distribution", "d", "family") if word in keywords]
    inner, *rest = [*named, *call.positional] or [0]
    if name == "regression" and isinstance(inner, Call):
        for key in (key for key, x in keywords.items() if key != "coefficients" and not isinstance(x, str)):
            raise InputError(f'Put the formula for {key} in quotes, as in regression(weibull, {key}="log(volts)").')
        return _build(name, combinators[name], [_distribution(inner, families, combinators), *rest], keywords)
    if not isinstance(inner, Call):
        raise InputError(f"The first argument of {name} is a distribution, as in {name}(weibull, 3).")
    _require_numbers(name, [*rest, *keywords.values()])
    return _build(name, combinators[name], [_distribution(inner, families, combinators), *rest], keywords)


def lookup(kind: str, word: str, registry: Collection[str]) -> str:
    """The registry's name for `word`, which may be in another case or in Python's spelling (GenExponential)."""

    def bare(name: str) -> str:
        return name.casefold().replace("_", "").replace("-", "")

    if word in registry:
        return word
    for name in registry:
        if bare(name) == bare(word):
            return name
    raise unknown(kind, word, registry)


def _from_numbers(name: str, call: Call, registry: Registry) -> Any:
    _require_numbers(name, [*call.positional, *call.keywords.values()])
    return _build(name, registry[name], list(call.positional), call.keywords)


def _require_numbers(name: str, values: list[Any]) -> None:
    for value in values:
        if isinstance(value, tuple):
            raise InputError(f"{name} needs a number where it was given a list.")
        if isinstance(value, Call):
            raise InputError(
                f"{name} needs a number where it was given {value.name!r}. "
                "Write argument=number; a family's parameter that is left out is estimated."
            )


def _build(name: str, factory: Callable[..., Any], positional: list[Any], keywords: Mapping[str, Any]) -> Any:
    signature = inspect.signature(factory)
    arguments = [p.name for p in signature.parameters.values() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    checks_its_own = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
    for keyword in keywords:
        if keyword == "self" or not (checks_its_own or keyword in arguments):
            raise unknown(f"{name} argument", keyword, arguments or getattr(factory, "parameters", ()))
    try:
        signature.bind(*positional, **keywords)
    except TypeError as error:
        raise InputError(f"Wrong arguments for {name}({', '.join(arguments)}): {error}.") from None
    return factory(*positional, **keywords)
