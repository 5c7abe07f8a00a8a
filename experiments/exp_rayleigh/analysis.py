"""The paper's simulated example and its waiting times at two banks."""

import numpy as np
import pandas as pd
from numpyro.distributions import Gamma
from scipy.special import gammaln, softmax

import jss
from experiments.shared.report import Report

PRINTED_REPS = dict.fromkeys(["MLE", "bootstrap", "plug-in", "MCMC"], 5000)

_EXAMPLE = jss.datasets.load("exp_rayleigh_example").groupby("sample")["value"]
_BANKS = jss.datasets.load("bank_waiting").groupby("bank")["minutes"]
DATA = {
    "Example": {"strength": _EXAMPLE.get_group("x"), "stress": _EXAMPLE.get_group("y")},
    "Banks": {"strength": _BANKS.get_group("I"), "stress": _BANKS.get_group("II")},
}
MODEL = jss.Model(strength=jss.ExpRayleigh(), stress=jss.ExpRayleigh())
# The paper's (a, b, σ, μ): the rate is Gamma(a, b), and 1/scale² is Gamma(σ, μ/2).
HYPERPARAMETERS = {"strength": (3.0, 0.665, 2.0, 0.64), "stress": (2.0, 1.5, 2.5, 2.3)}
PRIORS = {
    f"{role}.{name}": prior
    for role, (a, b, sigma, mu) in HYPERPARAMETERS.items()
    for name, prior in {"rate": Gamma(a, b), "scale": jss.RootInverseGamma(sigma, mu)}.items()
}


def rho(distribution: jss.Distribution):
    """θβ², the time at which the hazard has doubled."""
    return distribution.params["rate"] * distribution.params["scale"] ** 2


RHO = {
    "strength": jss.Custom(lambda strength: rho(strength), kind="positive"),
    "stress": jss.Custom(lambda stress: rho(stress), kind="positive"),
}


def maximum_likelihood(report: Report) -> None:
    with report.figure("fit", 3, 2) as axes:
        for (name, data), (left, middle, right) in zip(DATA.items(), axes):
            fit = MODEL.fit(**data)
            report.fit(name, fit)
            report.add(name, {f"{role} rate × scale²": rho(each) for role, each in fit.distributions.items()})
            report.tests(name, fit.goodness_of_fit("known"))
            report.estimate(name, "MLE", fit.estimate(method="delta", information="expected"))
            report.estimate(name, "observed", fit.estimate(method="delta"))
            jss.plot.box(fit, ax=left).set_title(name, loc="left")
            jss.plot.survival(fit, ax=middle)
            jss.plot.pp(fit, ax=right)


def other_intervals(report: Report) -> None:
    for name, data in DATA.items():
        fit = MODEL.fit(**data)
        report.estimate(name, "auto", fit.estimate())
        report.estimate(name, "bootstrap", fit.estimate(method="bootstrap", resamples=20_000))
        report.tests(name, fit.goodness_of_fit())


def profiles(report: Report) -> None:
    with report.figure("profile", 2, 2) as axes:
        for (name, data), row in zip(DATA.items(), axes):
            fit = MODEL.fit(**data)
            for role, ax in zip(MODEL.roles, row):
                values = [rho(fit.distributions[role]) * 1.1**power for power in range(-24, 25)]
                jss.plot.profile(fit, RHO[role], values=values, ax=ax)
                ax.set(title=f"{name}, {role}", xlabel="θβ²", xscale="log")


def at_exact_posterior_means(x: pd.Series, a: float, b: float, sigma: float, mu: float) -> jss.Distribution:
    """The posterior is a mixture of products of Gammas, over how many of the n hazards are taken from the x/β² term."""
    taken, polynomials = np.arange(len(x) + 1), np.poly(-x.to_numpy())
    shape, rate = len(x) + a - taken, b + x.sum()
    other_shape, other_rate = sigma + taken, (mu + (x**2).sum()) / 2
    normalisers = gammaln(shape) - shape * np.log(rate) + gammaln(other_shape) - other_shape * np.log(other_rate)
    weights, scales = (
        softmax(np.log(polynomials) + normalisers),
        np.exp(gammaln(other_shape - 0.5) - gammaln(other_shape)),
    )
    return jss.ExpRayleigh(rate=weights @ shape / rate, scale=weights @ scales * other_rate**0.5)


def bayes(report: Report) -> None:
    with report.figure("posterior", 2) as axes:
        for (name, data), ax in zip(DATA.items(), axes):
            posterior, label = MODEL.posterior(**data, priors=PRIORS, draws=25_000), f"{name}, Bayes"
            report.add(label, posterior.params, posterior.mcse)
            report.estimate(label, "MCMC", posterior.estimate())
            report.estimate(label, "plug-in", posterior.estimate(method="bayes_plugin"))
            means = {role: at_exact_posterior_means(data[role], *HYPERPARAMETERS[role]) for role in data}
            report.tests(
                label, pd.concat(jss.goodness_of_fit(means[role], data[role]).assign(role=role) for role in data)
            )
            jss.plot.posterior(posterior, ax=ax).set_title(name)


ANALYSES = (maximum_likelihood, other_intervals, profiles, bayes)
