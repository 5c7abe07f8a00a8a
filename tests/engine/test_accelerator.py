"""The accelerator's branch of the engine, forced on the CPU. Its programs are lowered for CUDA, and never run there."""

import os

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jss
from jss.engine import devices, mapping, programs
from jss.engine.devices import as_accelerator
from jss.engine.mapping import map_rows
from jss.methods import built_in
from jss.sweeps import replicates
from validation.cases.designs import OWN_DESIGNS

EXPONENTIALS = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
GRID = {"strength.rate": [0.5, 1, 2], "stress.rate": [3, 4]}
COLUMNS = ["estimate", "se", "lower", "upper"]


@pytest.fixture
def lowered(monkeypatch):
    """The text for CUDA of each program that is compiled."""
    texts = []

    def lower(kernel, leaves):
        texts.append(jax.jit(kernel).trace(*leaves).lower(lowering_platforms=("cuda",)).as_text())

    monkeypatch.setattr(programs, "observers", [lower])
    monkeypatch.setattr(programs, "_programs", {})  # or another test could have compiled them all
    yield texts
    assert not any(word in text for text in texts for word in ("callback", "lapack"))


@pytest.fixture
def calls(monkeypatch):
    """The rows in each call of a program."""
    sizes, call = [], programs.Program.__call__

    def counted(program, leaves, *more):
        sizes.append(len(leaves[-1]) if np.ndim(leaves[-1]) else 1)
        return call(program, leaves, *more)

    monkeypatch.setattr(programs.Program, "__call__", counted)
    return sizes


def both_ways(study):
    with as_accelerator():
        found = study.replicates()
    return found, study.replicates()


@pytest.mark.slow
def test_cells_share_one_call_and_keep_their_own_results(calls, lowered):
    found, usual = both_ways(jss.Study(EXPONENTIALS, truth=GRID, sizes=[10, 20], methods=["delta"], reps=300))
    assert next(size for size in calls if size > 1) == 4096  # 12 cells of 300
    np.testing.assert_allclose(found[COLUMNS], usual[COLUMNS], rtol=1e-10)
    assert "f64" in lowered[0]


@pytest.mark.slow
@pytest.mark.parametrize("method", built_in(), ids=lambda method: method.name)
def test_every_method_gives_the_same_results(method, lowered):
    model = jss.Model(strength=jss.Weibull(shape=2), stress=jss.Exponential())
    truth = {"strength.scale": [1, 2], "stress.rate": 1}
    model, truth = OWN_DESIGNS.get(method.name, (model, truth))
    found, usual = both_ways(jss.Study(model, truth=truth, sizes=[12], methods=[method], reps=6, resamples=100))
    assert found["failed"].sum() == usual["failed"].sum() < 6
    # Rounding can change a step of a chain, which moves a limit by part of its Monte Carlo error.
    np.testing.assert_allclose(found[COLUMNS], usual[COLUMNS], atol=5e-3 if method.draws_posterior else 1e-6)
    assert lowered


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["mixture", "gibbs", "nuts"])
def test_the_other_samplers_lower(kernel, lowered):
    x = np.random.default_rng(0).exponential(size=(2, 2, 15))
    with as_accelerator():
        found = EXPONENTIALS.posterior(strength=x[0], stress=x[1], kernel=kernel, chains=3, draws=400)
    # The default prior is weak, so the posterior mean of a rate is close to one over the sample's mean.
    np.testing.assert_allclose(found.params["strength.rate"], 1 / x[0].mean(1), rtol=0.06)
    assert lowered


@pytest.mark.slow
def test_censoring_and_the_careful_path_lower(lowered):
    model = jss.Model(strength=jss.Weibull(), stress=jss.Normal(1, 0.2))
    truth, stop = [{"strength.shape": 3, "strength.scale": 2}], {"strength": {"time": 1.2}}
    study = jss.Study(model, truth=truth, sizes=[8], censoring=stop, methods=["profile"], reps=60)
    found, usual = both_ways(study)
    assert 0 < found["failed"].sum() < 40
    np.testing.assert_allclose(found[COLUMNS], usual[COLUMNS], atol=1e-6)


def outer_sum(x):
    return jnp.sort(jnp.outer(x, x).ravel())[::7].sum()


def test_chunks_are_sized_to_the_memory(calls):
    x = np.random.default_rng(0).normal(size=(300, 100))
    with as_accelerator(memory=4e6):
        found = map_rows(outer_sum, (), (x,), 4096)
    assert 1 < max(calls) <= 4e6 / (100 * 100 * 8)
    np.testing.assert_allclose(found, [np.sort(np.outer(row, row).ravel())[::7].sum() for row in x], rtol=1e-9)


def test_one_program_with_little_padding_serves_calls_of_many_sizes(calls, lowered):
    with as_accelerator():
        for count in (600, 640, 3, 1500):
            np.testing.assert_array_equal(map_rows(jnp.negative, (), (np.arange(count),), 32768), -np.arange(count))
    assert (len(lowered), calls) == (1, [640] * 6)


@pytest.mark.parametrize("kind", [jax.errors.JaxRuntimeError, ValueError])
@pytest.mark.parametrize("room", [40, 0])
def test_a_chunk_that_runs_out_of_memory_is_tried_smaller(monkeypatch, room, kind):
    call, sizes = programs.Program.__call__, []

    def cramped(program, leaves, *more):
        sizes.append(leaves[0].size)
        if leaves[0].size > room:
            raise kind("RESOURCE_EXHAUSTED: Out of memory")
        return call(program, leaves, *more)

    monkeypatch.setattr(programs.Program, "__call__", cramped)
    monkeypatch.setattr(mapping, "_most_rows", {})
    monkeypatch.setattr(mapping, "_sizes", {})
    x = np.arange(500.0)
    with as_accelerator():
        if not room:
            with pytest.raises(jss.InputError, match="too little free memory"):
                map_rows(jnp.square, (), (x,), 4096)
            return
        for _ in range(2):
            np.testing.assert_array_equal(map_rows(jnp.square, (), (x,), 4096), x**2)
    assert sum(size > room for size in sizes) == 2  # and the second run remembered


def test_one_small_data_set_stays_on_the_cpu(monkeypatch):
    where, call = [], programs.Program.__call__
    monkeypatch.setattr(programs.Program, "__call__", lambda *a: where.append(devices.on_accelerator()) or call(*a))
    with as_accelerator():
        EXPONENTIALS.fit(strength=[1, 2, 4], stress=[1, 1.5, 2])
        EXPONENTIALS.fit(strength=[[1, 2, 4]] * 2, stress=[[1, 1.5, 2]] * 2)
    assert where == [False, True]


def test_a_client_starts_jax_without_reserving_memory(monkeypatch):
    name, seen = "XLA_PYTHON_CLIENT_PREALLOCATE", []
    monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(jax, "default_backend", lambda: seen.append(os.environ.get(name)) or "cpu")
    with as_accelerator(), devices.leaving_accelerators():
        assert not devices.on_accelerator()
    assert seen[0] == "false"
    assert name not in os.environ


@pytest.mark.parametrize("method", ["delta", pytest.param("auto", marks=pytest.mark.slow)])
def test_a_whole_replicate_in_one_program_is_what_its_data_give(method, monkeypatch):
    model = jss.Model(strength=jss.Weibull(), stress=jss.Normal())
    truth = [{"strength.shape": 6, "strength.scale": 5e8, "stress.mean": 2e8, "stress.sd": 4e7}]
    study, again = jss.Study(model, truth=truth, sizes=[8], methods=[method], reps=2048), []
    careful = replicates.Replicates.carefully
    monkeypatch.setattr(replicates.Replicates, "carefully", lambda *a: again.extend(a[3]) or careful(*a))
    found, data = study.replicates()[:40], [study.data(0, index) for index in range(40)]
    alone = model.fit(**{role: [each[role] for each in data] for role in model.roles}).estimate(method=method)
    assert len(again) < 200
    np.testing.assert_allclose(1 - found["estimate"], alone.complement, rtol=1e-6, atol=2e-16)
    np.testing.assert_allclose(1 - found["lower"], alone.complement_upper, rtol=1e-6, atol=2e-16)
