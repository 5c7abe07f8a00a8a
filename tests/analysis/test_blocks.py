"""Blocks, k-records and record ranked sets, against plain simulations of their experiments and their formulas."""

import heapq

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import jss
from jss.engine.mapping import map_rows
from jss.io.specs import parse_scheme
from jss.model.draws import draw_data

MODEL = jss.Model(strength=jss.Exponential(), stress=jss.Constant(0.1))
RUNS = 1500
FIRST = jss.Observed([0.2, 0.7, 1.1], scheme=jss.Progressive([2, 0, 1]))
MIXED = jss.InBlocks([jss.Progressive([2, 0, 1]), jss.RecordValues(k=2), None, jss.TypeII(2)], sizes=[6, 3, 2, 4])


def k_records(rng, k, count):
    """From a stream of exponentials, keeping its k largest. Those below the k-th change nothing, and are skipped."""
    heapq.heapify(top := list(rng.exponential(size=k)))
    found = [top[0]]
    while len(found) < count:
        heapq.heapreplace(top, top[0] + rng.exponential())
        found.append(top[0])
    return found


def mixed(rng):
    alive, rows = list(rng.exponential(size=6)), []
    for count in (2, 0, 1):
        alive.remove(now := min(alive))
        alive, rows = alive[count:], rows + [now] * (count + 1)
    lives = np.sort(rng.exponential(size=4))
    return [*rows, *k_records(rng, 2, 3), *rng.exponential(size=2), *np.minimum(lives, lives[1])]


EXPERIMENTS = {
    jss.RecordValues(k=3): lambda rng: k_records(rng, 3, 4),
    jss.RecordValues("lower", 2): lambda rng: stats.expon.ppf(stats.expon.sf(k_records(rng, 2, 4))),
    jss.RecordRankedSets(): lambda rng: [k_records(rng, 1, rank)[-1] for rank in (1, 2, 3, 4)],
    jss.RecordRankedSets(ranks=[3, 1], k=2): lambda rng: [k_records(rng, 2, rank)[-1] for rank in (3, 1, 3, 1)],
    MIXED: mixed,
}


@pytest.mark.parametrize("scheme", EXPERIMENTS, ids=lambda scheme: scheme.spec)
def test_draws_are_those_of_the_experiment(scheme):
    rng = np.random.default_rng(0)
    theirs = np.array([EXPERIMENTS[scheme](rng) for _ in range(RUNS)])
    size = theirs.shape[1]
    source = MODEL.structure, np.ones(1), {"strength": scheme.blank(size, 16)}, np.array([1, 2], np.uint32)
    ours = map_rows(draw_data, source, (np.arange(RUNS),), 1024)[0]["strength"].x[:, :size]
    pairs = [*zip(ours.T, theirs.T), (ours.sum(1), theirs.sum(1))]
    assert min(stats.ks_2samp(a, b, method="asymp").pvalue for a, b in pairs) > 1e-4
    assert parse_scheme(scheme.spec, {}) == scheme


def test_ordinary_records_keep_their_spec():
    assert jss.RecordValues().spec == "records(kind=upper)"


X = np.array([0.8, 1.3, 1.45, 2.2])
RANKS = np.arange(1, 5)
LIKELIHOODS = {
    "k-records": (
        jss.Records(X, k=3),
        lambda d: 4 * np.log(3) + 3 * d.logsf(X[-1]) + (d.logpdf(X) - d.logsf(X)).sum(),
    ),
    "lower record ranked set": (
        jss.RecordRankedSet(X, "lower", k=2),
        lambda d: (stats.gamma.logpdf(-d.logcdf(X), RANKS, scale=1 / 2) + d.logpdf(X) - d.logcdf(X)).sum(),
    ),
    "blocks": (
        jss.Blocks(
            [
                FIRST,
                jss.Records(X),
                jss.Censored([0.5, 1.0], [0.9, 1.0]),
                jss.Observed([1.5, 2.0], count=[2, 1], truncated_below=1.2),
                jss.Observed([0.3], scheme=jss.ProgressiveFirstFailure([1], group=3)),
            ]
        ),
        lambda d: (
            (d.logpdf([0.2, 0.7, 1.1]).sum() + d.logsf([0.2, 0.2, 1.1]).sum())
            + (d.logpdf(X).sum() - d.logsf(X[:-1]).sum())
            + (np.log(d.cdf(0.9) - d.cdf(0.5)) + d.logpdf(1.0))
            + (d.logpdf([1.5, 1.5, 2.0]).sum() - 3 * d.logsf(1.2))
            + (np.log(3) + d.logpdf(0.3) + 5 * d.logsf(0.3))
        ),
    ),
}


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_the_fit_maximises_the_textbook_likelihood(name):
    data, loglik = LIKELIHOODS[name]
    best = optimize.minimize_scalar(lambda r: -loglik(stats.expon(0, 1 / r)), bounds=(0.01, 5), options={"xatol": 1e-9})
    fit = MODEL.fit(strength=data)
    assert (fit.params["strength.rate"], fit.loglik) == approx((best.x, -best.fun), rel=1e-6)


@pytest.mark.slow
def test_rstar_and_the_bootstrap_follow_the_gamma_pivot_of_blocks():
    data = jss.Blocks([FIRST, jss.Records(X, k=2), jss.RecordRankedSet([0.4, 1.9]), [0.5]])
    shape, total, rate = 3 + 4 + 3 + 1, 3.5 + 4.4 + 2.3 + 0.5, jss.Parameter("rate")
    found = (fit := MODEL.fit(strength=data)).estimate(rate)
    assert found.method == "rstar"
    assert stats.gamma.cdf(total * np.array([found.lower, found.upper]), shape) == approx([0.025, 0.975], abs=1e-4)
    found = fit.estimate(rate, "bootstrap", resamples=4000, level=0.8)
    shares = stats.gamma.sf(shape**2 / total / np.array([found.lower, found.upper]), shape)
    assert shares == approx([0.1, 0.9], abs=4 * 0.3 / 4000**0.5)


def test_blocks_of_plain_units_are_their_pooled_sample():
    lower, upper = np.array([0.5, 1.0, 0.3, 0.8, 2.0]), np.array([0.9, 1.0, 0.3, 0.8, 2.0])
    whole = MODEL.fit(strength=jss.Censored(lower, upper)).estimate()
    apart = MODEL.fit(strength=jss.Blocks([jss.Censored(lower[:2], upper[:2]), lower[2:]])).estimate()
    assert (apart.method, apart.lower, apart.upper) == ("rstar", approx(whole.lower), approx(whole.upper))


def test_values_given_whole_are_cut_into_their_blocks():
    scheme = parse_scheme("blocks([progressive([2, 0, 1]), complete])", {})
    fit = MODEL.fit(strength=jss.Observed([0.2, 0.7, 1.1, 0.5, 1.0], scheme=scheme))
    assert (fit.n["strength"], fit.params["strength.rate"]) == (8, approx(5 / 5.0))


class Lomax(jss.Distribution):
    parameters = ("shape",)

    def log_survival(self, x, shape):
        import jax.numpy as jnp

        return -shape * jnp.log1p(x)


@pytest.mark.slow
def test_a_study_in_blocks_resumes_and_each_replicate_is_its_data_alone(tmp_path):
    model = jss.Model(strength=Lomax(), stress=Lomax())
    design = {"truth": {"strength.shape": 1, "stress.shape": 3}, "sizes": {"strength": 15, "stress": 3}}
    design |= {"censoring": {"strength": MIXED, "stress": jss.RecordRankedSets(k=2)}, "methods": "delta"}
    jss.Study(model, reps=4, **design).run(tmp_path)
    table = (study := jss.Study(model, reps=8, **design)).run(tmp_path)
    assert "tabular" in jss.sweep_table(table, format="latex")
    stored, data = jss.StoredSweep(tmp_path).replicates(), [study.data(0, index) for index in (1, 6)]
    alone = [model.fit(**each).estimate(method="delta").lower for each in data]
    assert alone == approx(stored.lower[[1, 6]].tolist(), rel=1e-6)
    design["censoring"]["stress"] = jss.RecordRankedSets(k=3)
    with pytest.raises(jss.InputError, match="censoring"):
        jss.Study(model, reps=8, **design).run(tmp_path)


def test_a_batch_of_blocks_gives_each_its_own_answer():
    records, plain = np.array([X, 2 * X]), np.array([[0.5, 0.2], [0.1, 3.0]])
    fit = MODEL.fit(strength=jss.Blocks([jss.Records(records, k=2), plain]))
    assert fit.params["strength.rate"] == approx(6 / (2 * records[:, -1] + plain.sum(1)))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: jss.Records([1, 2], 2), "write k=2"),
        (lambda: jss.Records([1, 2], k=0), "whole number from 1"),
        (lambda: jss.RecordRankedSet([1, 2], ranks=[1]), "each value its rank"),
        (lambda: jss.Blocks([1.0, 2.0]), "block 1 must be a list"),
        (lambda: jss.Blocks([]), "from 1 to"),
        (lambda: jss.Blocks([[1.0], [2.0, np.nan]]), "block 2"),
        (lambda: jss.Blocks([jss.TypeII(2)]), "InBlocks"),
        (lambda: jss.Blocks([jss.Observed([1, 2], size=2)]), "cannot keep"),
        (lambda: jss.Blocks([np.ones((2, 3)), np.ones(3)]), "equally many rows"),
        (lambda: jss.Observed([1, 2, 3], scheme=jss.InBlocks([None, None])), "Give their `sizes`"),
        (lambda: MIXED.check_design(14, jss.Exponential()), "add up to 15"),
        (lambda: jss.InBlocks([jss.TypeII(5)] * 2).check_design(8, jss.Exponential()), "Block 1"),
    ],
)
def test_what_is_not_such_a_sample_is_refused(make, words):
    with pytest.raises(jss.InputError, match=words):
        MODEL.fit(strength=make())
