"""The wait for a first answer from an empty cache, beside jss 0.2, which compiled everything."""

import contextlib
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.release import ROOT, unpack
from benchmarks.timing import Cost, versus, whole_process

COMMIT, PEER, TURNS = "af689be", "jss 0.2", 3
BRACKETS = f"{Path(__file__).with_name('brackets.csv')} --strength strength --stress load --bound lower"
CENSORED = f"{BRACKETS} --strength-event broke"
NAMED = f"{CENSORED} --strength-family weibull --stress-family gumbel_max"
COMMANDS = [
    ("`jss fit`, both families named", NAMED, 2.5),
    ("`jss fit` with `--require` and `--report`", f"{NAMED} --require 1e-3 --report REPORT", 2.5),
    ("`jss fit`, no family named", BRACKETS, 4),
    ("`jss fit`, no family named, censored", CENSORED, 4),
]

# Each prints the CPU and clock seconds after the imports, and its answers.
SCRIPT = """
import json, time
import jax.numpy as jnp, numpy as np
from jss import Distribution, LogNormal, Model, Weibull
rng = np.random.default_rng(0)
cpu, clock = time.process_time(), time.perf_counter()
{}
print(json.dumps([time.process_time() - cpu, time.perf_counter() - clock, answers]))
"""
OWN_FAMILY = """
class Burr(Distribution):
    parameters = ("c", "k")

    def log_survival(self, x, c, k):
        return -k * jnp.log1p(x**c)

found = Model(strength=Burr(), stress=Burr()).fit(strength=2 * rng.weibull(2, 30), stress=rng.weibull(2, 30)).estimate()
answers = [found.estimate, found.lower, found.upper]
"""
LOOP = """
model, answers = Model(strength=Weibull(), stress=LogNormal()), []
for _ in range(1000):
    fit = model.fit(strength=3 * rng.weibull(3, 30), stress=rng.lognormal(0, 0.5, 30))
    answers.append({})
"""
SCRIPTS = [
    ("A user's Burr XII to its first interval, imports aside", OWN_FAMILY, 3.5),
    ("1,000 lone fits in a Python loop, from the first", LOOP.format('fit.params["strength.shape"]'), 1),
    ("The same, each with its interval", LOOP.format("fit.estimate().lower"), 1),
]


@contextlib.contextmanager
def packages() -> Iterator[tuple[Path, Path]]:
    """The folders of today's package and the peer's."""
    with tempfile.TemporaryDirectory() as released:
        unpack(COMMIT, released)
        for folder in (ROOT, released):
            whole_process(["-m", "compileall", "-q", "jss"], released, folder)  # as installing does
        yield ROOT, Path(released)


def _median(costs: list) -> Cost:
    return Cost(*np.median(costs, axis=0))


def _require_agreement(name: str, ours: list, theirs: list) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, err_msg=f"{name}: jss and {PEER} disagree")


def _first_and_again(options: str, folder: Path) -> tuple[Cost, Cost, list[float]]:
    with tempfile.TemporaryDirectory() as cache:
        arguments = ["-m", "jss", "fit", *options.replace("REPORT", f"{cache}/report.html").split(), "--json"]
        (first, output), (again, _) = (whole_process(arguments, cache, folder) for _ in range(2))
    estimate = json.loads(output)["estimates"][0]
    return first, again, [estimate[name] for name in ("estimate", "lower", "complement", "complement_upper")]


def commands() -> Iterator[dict]:
    with packages() as folders:
        for name, options, target in COMMANDS:
            turns = [[_first_and_again(options, folder) for folder in folders] for _ in range(TURNS)]
            ours, theirs = (list(zip(*own)) for own in zip(*turns))
            _require_agreement(name, ours[2], theirs[2])
            yield versus(f"{name}: whole process, empty cache", PEER, _median(ours[0]), _median(theirs[0]), target)
            yield versus("The same command again", PEER, _median(ours[1]), _median(theirs[1]), 1 / 1.5)


def in_python() -> Iterator[dict]:
    with packages() as folders, tempfile.TemporaryDirectory() as cache:
        for name, script, target in SCRIPTS:
            arguments = ["-c", SCRIPT.format(script)]
            turns = [[json.loads(whole_process(arguments, cache, at)[1]) for at in folders] for _ in range(TURNS)]
            ours, theirs = zip(*turns)
            _require_agreement(name, ours[0][2], theirs[0][2])
            yield versus(name, PEER, *(_median([turn[:2] for turn in own]) for own in (ours, theirs)), target)
