"""Every way of cutting rows into calls gives each row its own result."""

import numpy as np
import pytest

from jss.engine.mapping import map_rows
from jss.engine.sizes import TURNS

CHUNK = 40


def weigh(factor, row, *, power):
    return {"total": factor * (row["x"] ** power).sum(), "same": row["x"], "odd": row["index"] % 2 == 1}


@pytest.mark.parametrize("turns", [1, TURNS])
@pytest.mark.parametrize("count", [1, CHUNK + 1, TURNS * CHUNK - 1, TURNS * CHUNK, 2 * TURNS * CHUNK + 3])
def test_rows_keep_their_order_whatever_their_number(count, turns):
    x, index = np.random.default_rng(0).normal(size=(count, 3)), np.arange(count)
    found = map_rows(weigh, (2.0,), ({"x": x, "index": index},), CHUNK, turns=turns, power=2)
    np.testing.assert_allclose(found["total"], 2 * (x**2).sum(1), rtol=1e-14)
    np.testing.assert_array_equal(found["same"], x)
    np.testing.assert_array_equal(found["odd"], index % 2 == 1)
