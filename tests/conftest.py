import gc
from pathlib import Path

import jax
import numpy as np
import pytest

import jss

# Most of the suite's time is tracing, which makes many objects and little garbage, and records pytest's deep stacks.
gc.set_threshold(200_000)
jax.config.update("jax_traceback_in_locations_limit", 0)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    long = tuple(f"tests/{line}" for line in Path(__file__).with_name("long.txt").read_text().splitlines())
    for item in items:
        if item.nodeid.startswith(long):
            item.add_marker(pytest.mark.long)


def _groups(name, label, column):
    table = jss.datasets.load(name)
    return {key: rows[column].to_numpy() for key, rows in table.groupby(label)}


@pytest.fixture(scope="session")
def real_data():
    """The bundled data sets by role, as the papers use them."""
    fibres, banks = _groups("carbon_fibres", "gauge", "strength_gpa"), _groups("bank_waiting", "bank", "minutes")
    example, fluid = _groups("exp_rayleigh_example", "sample", "value"), _groups("insulating_fluid", "kv", "minutes")
    bearings, cooling = (jss.datasets.load(name).iloc[:, 0] / 24 for name in ("ball_bearings", "air_conditioning"))
    return {
        "fibres": {"strength": fibres["10mm"], "stress": fibres["20mm"]},
        "banks": {"strength": banks["I"], "stress": banks["II"]},
        "example": {"strength": example["x"], "stress": example["y"]},
        "bearings": {"strength": bearings, "stress": cooling},
        "fluid": {"strength": np.log(fluid[30]), "stress": np.log(fluid[36]), "upper": np.log(fluid[28])},
    }
