"""`--by` on 200 groups of unequal size, against the same command on one of them."""

import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import ratio, require_same, seconds, whole_process

GROUPS, MOST = 200, 3.0
COMMANDS = {
    "Weibull against lognormal": "fit --stress load --strength-family weibull --stress-family lognormal",
    "a verdict on Weibull against a fixed load": "fit --family weibull --stress-family 250 --require 1e-2",
    "no family named": "fit --stress-family 250 --bound lower",
    "basis values": "basis",
}


def parts() -> pd.DataFrame:
    """From 8 to 30 specimens of each part, each with a load."""
    random = np.random.default_rng(1)
    part = np.repeat(np.arange(GROUPS), random.integers(8, 31, GROUPS))
    strength = (480 + 10 * (part % 7)) * random.weibull(14, part.size)
    load = random.lognormal(5.4, 0.1, part.size)
    return pd.DataFrame({"part": [f"P{each:03}" for each in part], "mpa": strength.round(1), "load": load.round(1)})


def _bound(record: dict) -> float:
    return np.log(record["B"] if "B" in record else record["estimates"][0]["complement_upper"])


def by() -> Iterator[dict]:
    """Each command runs twice: with an empty cache, and with what that run stored."""
    with tempfile.TemporaryDirectory() as folder:
        (table := parts()).to_csv(Path(folder, "all.csv"), index=False)
        table[table.part == "P000"].to_csv(Path(folder, "one.csv"), index=False)
        for place, (name, line) in enumerate(COMMANDS.items()):
            command = ["-m", "jss", *line.split(), "--strength", "mpa", "--json"]
            for state in ("first run", "again"):
                one, alone = whole_process([*command, "one.csv"], Path(folder, f"one{place}"), folder)
                many, together = whole_process(
                    [*command, "all.csv", "--by", "part"], Path(folder, f"all{place}"), folder
                )
                require_same(name, _bound(json.loads(together)["groups"][0]), _bound(json.loads(alone)), 1e-6)
                yield {
                    "Measure": f"`--by` on {GROUPS} groups of 8 to 30, {name}, {state}",
                    "Figure": f"{seconds(many.cpu)} of CPU, {ratio(many.cpu / one.cpu)} one group's {seconds(one.cpu)}",
                    "target": f"at most {MOST:g}×",
                    "met": many.cpu <= MOST * one.cpu,
                }
