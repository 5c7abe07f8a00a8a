"""Each scheme's draws against a plain simulation of the experiment, unit by unit, and its fit against a formula."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import jss
from jss.engine.mapping import map_rows
from jss.model.draws import draw_data
from jss.model.observations import limits_of

MODEL = jss.Model(strength=jss.Exponential(), stress=jss.Constant(0.1))
REMOVALS, UNITS, RUNS = (2, 0, 3, 1, 1), 12, 3000


def life_test(rng, removals=(), stop=lambda failures, now: False, group=1, adapt_after=np.inf):
    """Gives the failures, and the total time on test."""
    alive, failures, total = list(rng.exponential(size=(UNITS, group)).min(1)), [], 0.0
    while alive:
        now = min(alive)
        if (end := stop(failures, now)) is not False:
            return failures, total + end * len(alive)
        alive.remove(now)
        failures.append(now)
        last = len(failures) == len(removals)
        count = len(alive) if last else removals[len(failures) - 1] if removals and now <= adapt_after else 0
        rng.shuffle(alive)
        alive, total = alive[count:], total + now * (count + 1)
    return failures, total


def records(rng, sign):
    """Waiting for records takes without limit, so each is the first of fresh draws that are beyond the last."""
    found = [rng.exponential()]
    while len(found) < 4:
        beyond = (stats.expon.sf if sign > 0 else stats.expon.cdf)(found[-1])
        draws = rng.exponential(size=int(min(5 / beyond, 2e4)) + 1)
        beaten = draws[sign * (draws - found[-1]) > 0]
        if beaten.size or beyond < 2.5e-4:
            found.append(
                beaten[0] if beaten.size else found[-1] + rng.exponential() if sign > 0 else found[-1] * rng.random()
            )
    return found, sum(found)


def ranked(rng):
    values = [np.sort(rng.exponential(size=3))[rank] for rank in (0, 1, 2) * 4]
    return values, sum(values)


EXPERIMENTS = {
    jss.HybridI(5, 0.5): lambda rng: life_test(
        rng, stop=lambda f, now: f[-1] if len(f) == 5 else 0.5 if now > 0.5 else False
    ),
    jss.HybridII(5, 0.5): lambda rng: life_test(
        rng, stop=lambda f, now: max(f[-1], 0.5) if len(f) >= 5 and now > 0.5 else False
    ),
    jss.ProgressiveHybrid(REMOVALS, 0.6): lambda rng: life_test(
        rng, REMOVALS, lambda f, now: 0.6 if now > 0.6 else False
    ),
    jss.AdaptiveProgressive(REMOVALS, 0.25): lambda rng: life_test(rng, REMOVALS, adapt_after=0.25),
    jss.ProgressiveFirstFailure(REMOVALS, 3): lambda rng: life_test(rng, REMOVALS, group=3),
    jss.RecordValues("upper"): lambda rng: records(rng, 1),
    jss.RecordValues("lower"): lambda rng: records(rng, -1),
    jss.RankedSets(3): ranked,
}
LIFE_TESTS = list(EXPERIMENTS)[:5]


@pytest.mark.parametrize("scheme", EXPERIMENTS, ids=lambda scheme: scheme.spec)
def test_draws_are_those_of_the_experiment(scheme):
    size, rng = 4 if isinstance(scheme, jss.RecordValues) else UNITS, np.random.default_rng(0)
    source = MODEL.structure, np.ones(1), {"strength": scheme.blank(size, 16)}, np.array([1, 2], np.uint32)
    sample = map_rows(draw_data, source, (np.arange(RUNS),), 1024)[0]["strength"]
    x, failed = sample.x[:, :size], sample.columns.get("exact", np.ones_like(sample.x, bool))[:, :size]
    failures, totals = zip(*(EXPERIMENTS[scheme](rng) for _ in range(RUNS)))
    ours = x.sum(1), (x * failed).max(1), (x * failed).sum(1), failed.sum(1)
    theirs = totals, [max(f, default=0) for f in failures], [*map(sum, failures)], [*map(len, failures)]
    assert (
        min(stats.ks_2samp(np.round(a, 9), np.round(b, 9), method="asymp").pvalue for a, b in zip(ours, theirs)) > 1e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("scheme", LIFE_TESTS, ids=lambda scheme: scheme.spec)
def test_a_replicate_is_real_data_under_its_scheme(scheme):
    study = jss.Study(
        MODEL, truth={"strength.rate": 1}, sizes=[UNITS], censoring={"strength": scheme}, methods="delta", reps=4
    )
    data, first = study.data(0, 0), study.replicates().estimate[0]
    low, high = limits_of(data["strength"])
    rate = (low == high).sum() / low.sum() / getattr(scheme, "group", 1)
    assert MODEL.fit(**data).params["strength.rate"] == approx(rate)
    assert first == approx(np.exp(-0.1 * rate))


@pytest.mark.slow
def test_the_bootstrap_and_rstar_follow_the_plan():
    x = np.array([0.1, 0.3, 0.35, 0.8, 1.1])
    fit = MODEL.fit(strength=jss.Observed(x, scheme=jss.ProgressiveFirstFailure(REMOVALS, 3)))
    total, rate = 3 * x @ (np.array(REMOVALS) + 1), jss.Parameter("rate")
    found = fit.estimate(rate, "bootstrap", resamples=8000, level=0.8)
    assert stats.gamma.sf(25 / total / np.array([found.lower, found.upper]), 5) == approx(
        [0.1, 0.9], abs=4 * 0.3 / 8000**0.5
    )
    found = fit.estimate(rate)
    assert stats.gamma.cdf(total * np.array([found.lower, found.upper]), 5) == approx([0.025, 0.975], abs=2e-4)


@pytest.mark.slow
def test_records_and_ranked_sets_have_their_likelihoods():
    x, model = np.array([0.8, 1.3, 1.45, 2.2, 2.6]), jss.Model(strength=jss.Weibull(), stress=jss.Constant(1))
    fit, shape = model.fit(strength=jss.Records(x)), 5 / np.log(x[-1] / x).sum()
    assert list(fit.params.values()) == approx([shape, x[-1] / 5 ** (1 / shape)])
    with pytest.raises(jss.InputError, match="upper records"):
        fit.estimate(method="ls")
    ranks = np.array([1, 2, 1, 3, 2])
    likelihoods = {
        jss.Records(x[::-1], "lower"): lambda d: d.logpdf(x).sum() - d.logcdf(x[1:]).sum(),
        jss.RankedSet(x, ranks, 3): lambda d: (stats.beta.logpdf(d.cdf(x), ranks, 4 - ranks) + d.logpdf(x)).sum(),
    }
    for data, loglik in likelihoods.items():
        best = optimize.minimize_scalar(
            lambda r, f=loglik: -f(stats.expon(0, 1 / r)), bounds=(0.01, 5), options={"xatol": 1e-10}
        )
        fit = MODEL.fit(strength=data)
        assert (fit.params["strength.rate"], fit.loglik) == approx((best.x, -best.fun), rel=1e-6)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: jss.Records([1, 3, 2]), "not above the value before"),
        (lambda: jss.Records([1, 2], "top"), "kind of records"),
        (lambda: jss.RankedSet([1, 2], [0, 1], 2), "not a rank from 1"),
        (lambda: jss.RankedSet([1, 2], [1], 2), "each value its rank"),
        (lambda: jss.Observed([1, 2, 3], scheme=jss.Progressive(REMOVALS)), "cannot give these 3 failures"),
        (lambda: jss.Observed([1, 2, 3], scheme=jss.ProgressiveHybrid(REMOVALS, 2.5)), "cannot give"),
        (lambda: jss.Observed([1, 2], scheme=jss.HybridI(2, 9)), "survived"),
        (lambda: jss.Observed(jss.Censored.from_events([1, 2, 5], [1, 1, 0]), scheme=jss.TypeII(2)), "not where"),
    ],
)
def test_data_that_the_scheme_could_not_give_are_refused(make, words):
    with pytest.raises(jss.InputError, match=words):
        MODEL.fit(strength=make())


@pytest.mark.slow
def test_a_study_file_names_a_scheme_and_its_folder_gives_the_data_back(tmp_path):
    (tmp_path / "study.toml").write_text(
        """model = { strength = "exponential", stress = 0.1 }
        truth = { strength.rate = 1 }
        sizes = [12]
        censoring = { strength = "adaptive_progressive(removals=[2, 0, 3, 1, 1], time=0.25)" }
        methods = ["delta"]
        reps = 4"""
    )
    jss.run_study(tmp_path / "study.toml", tmp_path / "out")
    stored = jss.StoredSweep(tmp_path / "out")
    data = stored.data(0, 2)["strength"]
    assert data.scheme == jss.AdaptiveProgressive(REMOVALS, 0.25)
    assert stored.replicates().estimate[2] == approx(np.exp(-0.1 * 5 / data.values.lower.sum()))
