"""Programs on disk: a later process traces nothing, and nothing stale or damaged is run."""

import numpy as np
import pytest

import jss
from jss.engine import programs, store

X = np.array([3.1, 0.4, 7.7, 2.0, 5.2])


@pytest.fixture
def later(tmp_path, monkeypatch):
    """Forgets this process's programs, and gives the list of those that are traced from then on."""
    monkeypatch.setenv("JSS_PROGRAM_DIR", str(tmp_path))

    def start_again():
        traced = []
        monkeypatch.setattr(programs, "_programs", {})
        monkeypatch.setattr(programs, "observers", [lambda *_: traced.append(1)])
        return traced

    return start_again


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


def test_a_users_code_is_never_stored(later, tmp_path):
    class Mine(jss.Distribution):
        parameters = ("rate",)

        def log_survival(self, x, rate):
            return -2 * rate * x

    later()
    assert rate(Mine()) == pytest.approx(0.5 / X.mean())
    assert not list(tmp_path.iterdir())


def test_a_folder_that_is_missing_or_full_stops_nothing(later, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_MOST_BYTES", 1)
    for folder in (tmp_path, tmp_path / "missing"):
        monkeypatch.setenv("JSS_PROGRAM_DIR", str(folder))
        later()
        assert rate(jss.Exponential()) == pytest.approx(1 / X.mean())
    assert not list(tmp_path.iterdir())
