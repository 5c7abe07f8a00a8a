import numpy as np
import pytest
from numpyro.diagnostics import effective_sample_size, split_gelman_rubin
from scipy import signal

from jss.engine.mapping import map_rows
from jss.inference.mcmc.diagnostics import effective_size
from jss.methods.bayesian.diagnostics import diagnose

CORRELATIONS = np.array([-0.3, 0.0, 0.5, 0.9, 0.995])


def autoregressions(chains, length):
    noise = np.random.default_rng(0).normal(size=(len(CORRELATIONS), chains, length))
    return np.array([signal.lfilter([1], [1, -rho], part) for rho, part in zip(CORRELATIONS, noise)])


@pytest.mark.parametrize(("chains", "length"), [(4, 1000), (1, 501), (2, 7), (3, 2)])
def test_the_effective_size_is_numpyros(chains, length):
    series = autoregressions(chains, length)
    found = map_rows(effective_size, (), (series,), 8)
    np.testing.assert_allclose(found, effective_sample_size(np.moveaxis(series, 0, -1)), rtol=1e-9)


def test_the_diagnostics_of_an_autoregression():
    series = autoregressions(4, 20_000)
    found = diagnose(1e-200 * series)
    np.testing.assert_allclose(found.ess[:4], (80_000 * (1 - CORRELATIONS) / (1 + CORRELATIONS))[:4], rtol=0.15)
    centred = np.moveaxis(series - series.mean((1, 2), keepdims=True), 0, -1)
    expected = np.maximum(split_gelman_rubin(centred), split_gelman_rubin(np.abs(centred)))
    np.testing.assert_allclose(found.rhat, expected, rtol=1e-5)


def test_chains_that_are_stuck_or_apart_are_poor():
    series = autoregressions(4, 500)[[1, 1, 1]]
    series[1, 0] += 2
    series[2] = 1.0
    assert list(diagnose(series).poor(2000)) == [False, True, True]
