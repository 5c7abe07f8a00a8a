"""Every kernel lowers for CUDA and holds no host callback. This needs no GPU, and runs none."""

import functools

import jax
import numpy as np
import pytest

import jss
from jss.inference import bootstrap, delta, empirical, lindley, mcmc, mle, profile
from jss.methods.core.sampling import beliefs_from
from jss.model.draws import draw_data
from jss.model.padding import padded

STRUCTURE = jss.Model(strength=jss.Weibull(), stress=jss.Normal()).structure
QUANTITY = jss.Reliability()
X = np.array([[1.0, 2.0, 4.0], [2.0, 3.0, 5.0]])
DATA = {"strength": padded(X, 8), "stress": padded(X, 8)}
CENSORED = {"strength": padded(jss.Censored.from_events(X, X < 4), 8), "stress": padded(jss.Censored(X, X + 1), 8)}
WORDS, INDEX = np.zeros((2, 2), np.uint32), np.arange(2)


def batched(function, *shared, **static):
    return jax.jit(jax.vmap(functools.partial(function, *shared, **static)))


def kernels():
    maximum = jax.eval_shape(batched(mle.fit, STRUCTURE), DATA)
    estimate = jax.eval_shape(batched(delta.linearise, STRUCTURE, QUANTITY), maximum)
    problem = (DATA, maximum, estimate, profile.Aim(np.ones(2), np.ones(2, bool)))
    beliefs, counts = beliefs_from(STRUCTURE, {}), {role: sample.count for role, sample in DATA.items()}
    sampler = functools.partial(batched, mcmc.sample_posterior, STRUCTURE, beliefs, 1, chains=2, draws=10, warmup=30)
    return {
        "draw": (batched(draw_data, STRUCTURE, widths=(("strength", 8),)), (maximum.stored, counts, {}, WORDS, INDEX)),
        "fit": (batched(mle.fit, STRUCTURE), (CENSORED,)),
        "rescue": (batched(mle.fit, STRUCTURE, thorough=True), (DATA,)),
        "delta": (batched(delta.linearise, STRUCTURE, QUANTITY), (maximum,)),
        "expected": (batched(delta.expected_information, STRUCTURE), (maximum, counts)),
        "rstar": (batched(profile.follow, STRUCTURE, QUANTITY, higher_order=True), problem),
        "search": (batched(profile.search, STRUCTURE, QUANTITY, higher_order=False), problem),
        "bootstrap": (batched(bootstrap.resample, STRUCTURE), (CENSORED, maximum.stored, WORDS, INDEX)),
        "empirical": (batched(empirical.share_in_order), (DATA,)),
        "lindley": (batched(lindley.lindley, STRUCTURE, QUANTITY, beliefs), (DATA, maximum)),
        **{kernel: (sampler(kernel=kernel), (DATA, maximum, WORDS)) for kernel in ("independence", "gibbs", "nuts")},
    }


@pytest.fixture(scope="module")
def built():
    with jax.enable_x64(True):
        return kernels()


NAMES = "draw fit rescue delta expected rstar search bootstrap empirical lindley independence gibbs nuts"


@pytest.mark.parametrize("name", NAMES.split())
def test_kernel_lowers_for_cuda(built, name):
    function, arguments = built[name]
    with jax.enable_x64(True):
        text = function.trace(*arguments).lower(lowering_platforms=("cuda",)).as_text()
    assert "f64" in text
    assert "callback" not in text
    assert "lapack" not in text
