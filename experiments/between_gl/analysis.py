"""Log minutes to the breakdown of an insulating fluid: P(36 kV < 30 kV < 28 kV)."""

import numpy as np
from numpyro.distributions import Gamma

import jss
from experiments.shared.report import Report

# The paper gives no counts. Its coverages for the MLE are multiples of 1/5,000; the other two are assumptions.
PRINTED_REPS = {"MLE": 5000, "Bayes": 1000, "bootstrap": 1000}

_FLUID = jss.datasets.load("insulating_fluid").groupby("kv")["minutes"]
VOLTAGES = {"strength": 30, "stress": 36, "upper": 28}
DATA = {role: np.log(_FLUID.get_group(kv)) for role, kv in VOLTAGES.items()}
LABELS = {role: f"{kv} kV" for role, kv in VOLTAGES.items()}

FAMILIES = dict.fromkeys(VOLTAGES, jss.GenLogistic())
MODEL = jss.Model(**FAMILIES, shared=["rate"])
PRIORS = {
    "The paper's priors": {
        "strength.shape": Gamma(13.0, 1.0),
        "stress.shape": Gamma(5.5, 3.0),
        "upper.shape": Gamma(25.0, 0.08),
        "rate": Gamma(5.0, 0.1),
    },
    "Vague priors": dict.fromkeys(MODEL.parameters, Gamma(0.001, 0.001)),
}


def maximum_likelihood(report: Report) -> None:
    fit = MODEL.fit(**DATA)
    report.fit("Shared rate", fit)
    report.tests("Shared rate", fit.goodness_of_fit("known"))
    report.estimate("Shared rate", "MLE", fit.estimate(jss.Between(), "delta", information="expected"))
    report.estimate("Shared rate", "observed", fit.estimate(jss.Between(), "delta"))
    with report.figure("fit", 2) as (left, right):
        jss.plot.survival(fit, ax=left, labels=LABELS).set_xlabel("Log minutes")
        left.get_legend().remove()  # it would cover the curves, and the other panel has the same one
        jss.plot.pp(fit, ax=right, labels=LABELS)


def other_intervals(report: Report) -> None:
    fit = MODEL.fit(**DATA)
    report.estimate("Shared rate", "auto", fit.estimate(jss.Between()))
    report.estimate("Shared rate", "bootstrap", fit.estimate(jss.Between(), "bootstrap"))
    report.tests("Shared rate", fit.goodness_of_fit())


def separate_fits(report: Report) -> None:
    fit = jss.Model(**FAMILIES).fit(**DATA)
    report.fit("Separate fits", fit)
    report.tests("Separate fits", fit.goodness_of_fit("known"))
    test = MODEL.fit(**DATA).test_shared(method="chi-square")
    report.add("Shared rate", {"likelihood ratio": test.statistic, "likelihood ratio p": test.p_value})


def bayes(report: Report) -> None:
    """Metropolis within Gibbs, as in the paper."""
    with report.figure("posterior", 2) as axes:
        for (name, priors), ax in zip(PRIORS.items(), axes):
            posterior = MODEL.posterior(**DATA, priors=priors, kernel="gibbs", draws=10_000, thin=20)
            report.add(name, posterior.params, posterior.mcse)
            report.estimate(name, "Bayes", posterior.estimate(jss.Between()))
            report.estimate(name, "equal-tailed", posterior.estimate(jss.Between(), interval="equal-tailed"))
            jss.plot.posterior(posterior, jss.Between(), ax=ax).set(title=name, xlim=(0.4, 1))


ANALYSES = (maximum_likelihood, other_intervals, separate_fits, bayes)
