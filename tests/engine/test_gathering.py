import functools
import threading
import warnings

import numpy as np
import pytest

from jss.engine import mapping
from jss.engine.gathering import side_by_side
from jss.engine.mapping import map_rows
from jss.errors import JssWarning, recorded_warnings


def scaled(factor, x):
    return factor * x.sum()


def lone(factor, x):
    return float(map_rows(scaled, (np.float64(factor),), (np.array([x], float),), 64)[0])


@pytest.fixture
def batches(monkeypatch):
    sizes, mapped = [], mapping._mapped
    monkeypatch.setattr(mapping, "_mapped", lambda job, *rest: sizes.append(len(job.rows[-1])) or mapped(job, *rest))
    return sizes


def test_calls_are_gathered_though_their_shared_arguments_and_their_number_differ(batches):
    def task(k):
        return lone(k, [1, 2]) + (lone(2, [k, 1, 1]) if k % 2 else 0)

    found = side_by_side([functools.partial(task, k) for k in range(300)], 8)
    assert found == [3 * k + (k % 2) * 2 * (k + 2) for k in range(300)]
    assert batches == [150, 75, 150, 75]


def test_each_task_keeps_its_own_warnings_and_cached_properties():
    class Holder:
        @functools.cached_property
        def value(self):
            return lone(1, [1, 2])

    def task(name):
        with recorded_warnings() as found:
            warnings.warn(JssWarning(f"{name} before"), stacklevel=1)
            assert Holder().value == 3
            warnings.warn(JssWarning(f"{name} after"), stacklevel=1)
        return list(map(str, found))

    show = warnings.showwarning
    assert side_by_side([functools.partial(task, name) for name in "ab"], 8) == [
        ["a before", "a after"],
        ["b before", "b after"],
    ]
    assert warnings.showwarning is show


def test_an_error_is_raised_and_leaves_no_thread_waiting():
    before = set(threading.enumerate())
    with pytest.raises(ZeroDivisionError):
        side_by_side([lambda: lone(1, [1]), lambda: 1 / lone(0, [1]), lambda: lone(1, [1])], 8)
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
        assert not thread.is_alive()
