"""When a program is compiled, and how many are kept."""

import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import jss
from jss.engine import compiler, programs
from jss.engine.mapping import map_rows

pytestmark = pytest.mark.usefixtures("compiled")


@pytest.fixture
def compiled(monkeypatch):
    """An entry for everything that XLA compiles from here on, eager operations too."""
    events = []

    def listen(event, *_, **__):
        if event.endswith("backend_compile_duration"):
            events.append(event)

    monkeypatch.setattr(programs, "_programs", {})
    jax.monitoring.register_event_duration_secs_listener(listen)
    yield events
    jax.monitoring.unregister_event_duration_listener(listen)


def count_to(limit):
    return lax.while_loop(lambda count: count < limit, lambda count: count + 1, 0.0)


class Burr(jss.Distribution):
    parameters = ("c", "k")

    def log_survival(self, x, c, k):
        return -k * jnp.log1p(x**c)


def test_a_lone_analysis_compiles_nothing(compiled):
    x, y = np.random.default_rng(0).weibull(2, (2, 30))
    fit = jss.Model(strength=Burr(), stress=jss.Gamma()).fit(
        strength=jss.Censored.from_events(2 * x, x < 1.4), stress=y
    )
    assert 0 < fit.estimate().lower < 1
    assert fit.goodness_of_fit(resamples=199).p_value.notna().all()
    assert float(fit.distributions["strength"].quantile(0.1)) > 0
    assert not compiled


def test_a_program_that_is_called_often_is_compiled(compiled):
    counts = [(map_rows(count_to, (), (np.array([1e4]),), 1)[0], len(compiled)) for _ in range(100)]
    assert counts[0] == counts[20] == (1e4, 0)
    assert counts[-1] == (1e4, 1)


def test_a_long_call_is_compiled_and_begun_again(compiled):
    assert map_rows(count_to, (), (np.array([1e6]),), 1) == [1e6]
    assert len(compiled) == 1


@pytest.mark.parametrize(("count", "repeats", "compiles"), [(20, 1, 0), (200, 1, 0), (2000, 1, 1), (1, 500, 1)])
def test_many_rows_are_compiled_at_once(count, repeats, compiles, compiled):
    limits = np.arange(count) % 3.0
    np.testing.assert_array_equal(map_rows(count_to, (), (limits,), min(count, 64), repeats=repeats), limits)
    assert len(compiled) == compiles


def test_a_users_print_still_prints(capsys):
    def talking(x):
        jax.debug.print("at {}", x)
        return x

    map_rows(talking, (), (np.array([7.0]),), 1)
    jax.effects_barrier()
    assert capsys.readouterr().out == "at 7.0\n"


def test_an_option_that_xla_lacks_is_left_out(monkeypatch):
    monkeypatch.setitem(compiler._CPU_OPTIONS, "xla_no_such_option", True)
    assert compiler.compiled(jax.jit(jnp.negative).lower(1.0))(1.0) == -1


def shifted(x, *, by):
    return jnp.sort(jnp.sin(x + by))


def test_the_least_recent_programs_are_dropped(monkeypatch):
    monkeypatch.setattr(programs, "_MOST_PROGRAMS", 6)
    monkeypatch.setattr(jax, "clear_caches", lambda: None)  # other tests' traces
    monkeypatch.setattr(programs, "observers", [lambda *_: traced.append(1)])
    traced = []
    for by in range(1, 9):
        for each in (0, by):
            assert map_rows(shifted, (), (np.zeros((1, 1)),), 1, by=each) == pytest.approx(np.sin(each))
        assert len(programs._programs) <= 6
    assert len(traced) == 9


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_compiling_without_end_stays_within_the_memory_maps(tmp_path, monkeypatch):
    def maps_after(by):
        map_rows(shifted, (), (np.zeros((1, 5)),), 1, by=by)
        return programs._MAPS.read_bytes().count(b"\n")

    with programs.always_compiling():
        first = maps_after(0)
        ten = max(map(maps_after, range(1, 11))) - first
        (tmp_path / "limit").write_text(str(int((first + 2 * ten) / programs._SHARE_OF_MAPS)))
        monkeypatch.setattr(programs, "_MOST_MAPS", tmp_path / "limit")
        assert ten > 10
        assert max(map(maps_after, range(11, 100))) < first + 3 * ten


@pytest.mark.parametrize("count", [1, 5])
def test_a_small_task_of_a_large_job_shares_its_program(count, compiled):
    for size in (1000, count):
        np.testing.assert_array_equal(map_rows(count_to, (), (np.ones(size),), 64, of_many=True), 1)
    assert len(compiled) == len(programs._programs) == 1
