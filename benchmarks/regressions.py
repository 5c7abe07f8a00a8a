"""Weibull regressions: a batch against a loop over lifelines, and one fit as its rows grow."""

import json
import sys
import tempfile
from collections.abc import Iterator

import numpy as np

import jss
from benchmarks.timing import peak_bytes, race, require_same, seconds, versus, whole_process

MODEL = jss.Model(
    strength=jss.Regression(jss.Weibull(), scale="arrhenius(celsius) + log(volts)"), stress=jss.Constant(1)
)
SERVICE, ROWS = {"celsius": 130, "volts": 150}, (1_000, 10_000, 100_000)


def lives(data_sets: int, rows: int) -> tuple[np.ndarray, np.ndarray, dict]:
    """Hours, of which a fifth are censored, whether each is a failure, and the conditions."""
    table = {"celsius": np.resize([150.0, 175.0, 200.0], rows), "volts": np.resize([200.0, 300.0], rows)}
    scale = np.exp(0.3 * 11604.518 / (table["celsius"] + 273.15) - np.log(table["volts"]))
    hours = scale * np.random.default_rng(0).weibull(2.5, (data_sets, rows))
    stop = np.quantile(hours, 0.8)
    return np.minimum(hours, stop), hours < stop, table


def batch() -> Iterator[dict]:
    import lifelines
    import pandas as pd

    hours, failed, table = lives(1000, 48)
    terms = {"heat": 11604.518 / (table["celsius"] + 273.15), "log_volts": np.log(table["volts"])}

    def ours() -> tuple:
        fit = MODEL.fit(strength=jss.Observed(jss.Censored.from_events(hours, failed), covariates=table))
        return fit.loglik, fit.params, fit.se

    def theirs(count: int = 10) -> list[float]:
        frames = (pd.DataFrame({"hours": x, "failed": own, **terms}) for x, own in zip(hours[:count], failed))
        return [lifelines.WeibullAFTFitter().fit(frame, "hours", "failed").log_likelihood_ for frame in frames]

    costs = race((lambda: [ours() for _ in range(5)], 5), (theirs, 10 / 1000))
    require_same("regressions", ours()[0][:10], theirs(), 1e-3)
    name = "1,000 censored Weibull regressions of 48 values on two terms, with standard errors"
    yield versus(name, "`lifelines`", *costs, 100)


def large() -> Iterator[dict]:
    with tempfile.TemporaryDirectory() as folder:
        found = [json.loads(whole_process(["-m", "benchmarks.regressions", str(rows)], folder)[1]) for rows in ROWS]
    (_, middle, most), (least_bytes, _, most_bytes) = zip(*found)
    sizes = ", ".join(f"{rows:,}" for rows in ROWS)
    yield {
        "workload": f"CPU time of a regression and its `auto` bound, compiled, on {sizes} rows",
        "figure": ", ".join(seconds(cpu) for cpu, _ in found),
        "target": "at most 12× for the last 10×",
        "met": most <= 12 * middle,
    }
    yield {
        "workload": "Peak memory of the process, for the same three",
        "figure": ", ".join(f"{peak / 1e6:.0f} MB" for _, peak in found),
        "target": "at most 2 kB a row",
        "met": most_bytes - least_bytes <= 2000 * ROWS[-1],
    }


def _alone(rows: int) -> tuple[float, int]:
    (hours,), (failed,), table = lives(1, rows)

    def work() -> None:
        data = jss.Observed(jss.Censored.from_events(hours, failed), covariates=table)
        MODEL.fit(strength=data).estimate(bound="lower", at=SERVICE)

    return race((work, 1))[0].cpu, peak_bytes()


if __name__ == "__main__":
    print(json.dumps(_alone(int(sys.argv[1]))))
