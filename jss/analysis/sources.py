"""What an estimate used, as the (kind, name) pairs that the bibliography looks up."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from jss.digests import is_built_in
from jss.distributions.combinators import Derived
from jss.distributions.composite import Composite
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.results import IntervalResult
from jss.model.schemes.base import Layered
from jss.model.schemes.life_tests import Planned


def used_by(rows: IntervalResult, batch: Batch, method: Method) -> Iterator[tuple[str, str]]:
    structure = batch.structure
    if is_built_in(type(method)):
        places = np.unique(rows.used[~rows.failed]) if len(method.gives) > 1 else [0]
        yield from (("method", method.gives[place]) for place in places)
    if method.name == "auto" and structure.thresholds:  # it widens its limits to those of the spacings
        yield "method", "mps"
    yield from (("kernel", str(kernel)) for kernel in np.unique(rows.details.get("kernel", [])))
    if method.is_bayesian and isinstance(batch.priors, str):
        yield "prior", batch.priors
    yield from named("quantity", [batch.quantity])
    if method.uses_model:
        yield from named("family", structure.members)
        yield from named("copula", structure.terms.values())
        schemes = [sample.scheme for sample in batch.data.values()]
        yield from named("scheme", schemes)
        if any(isinstance(scheme, Planned) for scheme in schemes):  # life tests share the form of their rows
            yield "scheme", "life_test"


def named(kind: str, things: Iterable[Any]) -> Iterator[tuple[str, str]]:
    """Each thing, and those that it is built from. A user's class may have a built-in name, and is left out."""
    for thing in things:
        if is_built_in(type(thing)):
            yield kind, thing.name
        if isinstance(thing, Derived | Layered):
            yield from named(kind, [thing.base if isinstance(thing, Derived) else thing.inner])
        elif isinstance(thing, Composite):
            yield from named(kind, thing.parts.values())
