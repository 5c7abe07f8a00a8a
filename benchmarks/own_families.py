"""A family of the user's own: beside its built-in twin once compiled, and beside jss 0.2 from cold."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import jss
from benchmarks import printed
from benchmarks.first_answers import PEER, packages
from benchmarks.release import ROOT
from benchmarks.timing import Cost, race, require_same, versus, whole_process

REPS = {"delta": 32768, "auto": 8192, "bootstrap": 256, "bayes": 512}
_RUN = f"import runpy; runpy.run_path({printed.__file__!r}, run_name='__main__')"


def _sweep(name: str, kind: type, method: str) -> tuple:
    model, truth = printed.design(name, kind)
    settings = {"sizes": [20], "methods": [method], "reps": REPS[method], "resamples": printed.RESAMPLES}
    return lambda: jss.simulate(model, truth=truth, progress=False, **settings), REPS[method]


def twins() -> Iterator[dict]:
    x = np.random.default_rng(0).weibull(2, (2, 20))
    for name, twin in printed.TWINS.items():
        kinds = printed.family(name), twin
        fits = (printed.design(name, kind)[0].fit(strength=2 * x[0], stress=x[1]) for kind in kinds)
        require_same(name, *(fit.estimate().lower for fit in fits), 1e-7)
        for method in REPS:
            costs = race(*(_sweep(name, kind, method) for kind in kinds))
            yield versus(f"A replicate of `{method}`: one's own `{name}`, n = 20", "Built in", *costs, 1 / 2.5)


def _turns(name: str, turns: int, folder: Path) -> tuple[list[Cost], list[float]]:
    with tempfile.TemporaryDirectory() as cache:
        found = json.loads(whole_process(["-c", _RUN, name, str(turns)], cache, folder)[1])
    return [Cost(*turn[:2]) for turn in found], found[0][2]


def study(name: str) -> Iterator[dict]:
    with packages() as (today, released):
        ((theirs,), expected), ((first, again), found) = _turns(name, 1, released), _turns(name, 2, today)
    require_same(name, found, expected, 0.01)  # rounding can change a chain's step
    yield versus(f"A study of one's own `{name}` from cold, compiling included", PEER, first, theirs, 4)
    yield versus("The same, with its class defined again", "The first time", again, first, 10)


def again() -> Iterator[dict]:
    """Without the methods that draw, whose running takes most of a second turn."""
    (first, second), _ = _turns("table", 2, ROOT)
    yield versus("`delta` and `auto` alone, with the class defined again", "The first time", second, first, 10)


def batches() -> Iterator[dict]:
    names = {
        "clayton": "1,000 samples of 20 pairs under a Clayton copula, with intervals",
        "across": "`across_families` on 200 data sets of 20 and 20",
    }
    with packages() as (today, released):
        for name, title in names.items():
            (theirs, expected), (ours, found) = _turns(name, 2, released), _turns(name, 3, today)
            require_same(name, found, expected, 1e-5)
            yield versus(f"{title}, the first time", PEER, ours[0], theirs[0])
            yield versus("The same again", PEER, Cost(*np.median(ours[1:], 0)), theirs[1], 5)
