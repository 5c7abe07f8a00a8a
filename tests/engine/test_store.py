"""Programs on disk: a later process traces nothing, and nothing stale or damaged is run."""

import contextlib

import jax
import numpy as np
import pytest

import jss
from jss.engine import programs, store
from jss.engine.mapping import map_rows

X = np.array([3.1, 0.4, 7.7, 2.0, 5.2])


@pytest.fixture(params=[contextlib.nullcontext, programs.always_compiling], ids=["plans", "executables"])
def later(request, tmp_path, monkeypatch):
    """Forgets this process's programs, and gives the list of those that are traced from then on."""
    monkeypatch.setenv("JSS_PROGRAM_DIR", str(tmp_path))

    def start_again():
        traced = []
        monkeypatch.setattr(programs, "_programs", {})
        monkeypatch.setattr(programs, "observers", [lambda *_: traced.append(1)])
        return traced

    with request.param():
        yield start_again


def rate(family, x=X):
    return jss.Model(strength=family, stress=jss.Exponential(1)).fit(strength=x).params["strength.rate"]


def test_a_stored_program_serves_other_data_until_it_is_damaged_or_jss_changes(later, tmp_path, monkeypatch):
    for fault, traces in [(None, 1), (None, 0), ("damage", 1), (None, 0), ("upgrade", 1)]:
        if fault == "damage":
            (entry,) = tmp_path.iterdir()
            content = bytearray(entry.read_bytes())
            content[len(content) // 2] ^= 1
            entry.write_bytes(content)
        if fault == "upgrade":
            monkeypatch.setattr(store, "_setting", lambda: ("another",))
        traced, x = later(), X * (1 + traces)
        assert rate(jss.Exponential(), x) == pytest.approx(1 / x.mean())
        assert len(traced) == traces


def test_a_users_code_is_never_stale(later):
    for factor, is_new in ((2, True), (3, True), (2, False)):

        class Mine(jss.Distribution):
            parameters, times = ("rate",), factor

            def log_survival(self, x, rate):
                return -self.times * rate * x

        traced = later()
        assert rate(Mine()) == pytest.approx(1 / (factor * X.mean()))
        assert bool(traced) == is_new


def test_an_executable_that_loads_but_cannot_run_is_compiled_again(later, monkeypatch):
    def broken(*_):
        raise jax.errors.JaxRuntimeError("NOT_FOUND")

    monkeypatch.setattr(store, "load_executable", lambda _: broken)
    later()
    assert rate(jss.Exponential()) == pytest.approx(1 / X.mean())


def test_a_program_that_calls_back_into_python_is_not_stored(later, tmp_path):
    def talking(x):
        jax.debug.print("{}", x)
        return x

    later()
    assert map_rows(talking, (), (X[:1],), 1) == X[0]
    assert not list(tmp_path.iterdir())


def test_a_folder_that_is_missing_or_full_stops_nothing(later, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_MOST_BYTES", 1)
    for folder in (tmp_path, tmp_path / "missing"):
        monkeypatch.setenv("JSS_PROGRAM_DIR", str(folder))
        later()
        assert rate(jss.Exponential()) == pytest.approx(1 / X.mean())
    assert not list(tmp_path.iterdir())
