"""Ball bearings against air conditioning, given that each has outlived a threshold."""

from numpyro.distributions import Gamma

import jss
from experiments.shared.report import Report

PRINTED_REPS = {"MLE": 10_000}

# The paper's results hold for both samples divided by 24.
BEARINGS = jss.datasets.load("ball_bearings")["million_revolutions"]
COOLING = jss.datasets.load("air_conditioning")["hours"]
DATA = {"strength": BEARINGS / 24, "stress": COOLING / 24}
LABELS = {"strength": "bearings", "stress": "air conditioning"}

MODEL = jss.Model(strength=jss.GenExponential(), stress=jss.GenExponential(), shared=["rate"])
# The thresholds that give the paper's four estimates, the two pairs that its labels name instead, and two more.
THRESHOLDS = [(3, 3), (2, 2), (5, 5), (0.4, 0.4), (1, 3), (0.1, 0.4), (3, 1), (0, 0)]
QUANTITIES = {f"R({a}, {b})": jss.Conditional(strength_above=a, stress_above=b) for a, b in THRESHOLDS}


def maximum_likelihood(report: Report) -> None:
    fit = MODEL.fit(**DATA)
    report.fit("Shared rate", fit)
    report.tests("Shared rate", fit.goodness_of_fit("known"))
    for name, quantity in QUANTITIES.items():
        report.estimate(name, "MLE", fit.estimate(quantity, "delta", information="expected"))
        report.estimate(name, "observed", fit.estimate(quantity, "delta"))
    with report.figure("fit", 2) as (left, right):
        jss.plot.survival(fit, ax=left, labels=LABELS)
        jss.plot.pp(fit, ax=right, labels=LABELS)


def default_interval(report: Report) -> None:
    fit = MODEL.fit(**DATA)
    for name, quantity in QUANTITIES.items():
        report.estimate(name, "auto", fit.estimate(quantity))


def separate_fits(report: Report) -> None:
    fit = jss.Model(strength=jss.GenExponential(), stress=jss.GenExponential()).fit(strength=BEARINGS, stress=COOLING)
    report.fit("Separate fits", fit)
    report.tests("Separate fits", fit.goodness_of_fit("known"))
    report.tests("Separate fits", fit.goodness_of_fit())
    test = MODEL.fit(**DATA).test_shared(method="chi-square")
    report.add("Shared rate", {"likelihood ratio": test.statistic, "likelihood ratio p": test.p_value})


def bayes(report: Report) -> None:
    """Metropolis within Gibbs, as in the paper. It gives no hyperparameters, so these two choices are ours."""
    with report.figure("posterior", 2) as axes:
        for ax, size in zip(axes, (0.001, 1)):
            label, priors = f"Gamma({size}, {size})", dict.fromkeys(MODEL.parameters, Gamma(float(size), float(size)))
            posterior = MODEL.posterior(**DATA, priors=priors, kernel="gibbs", thin=20)
            report.add(f"{label} priors", posterior.params, posterior.mcse)
            for name, quantity in QUANTITIES.items():
                report.estimate(name, label, posterior.estimate(quantity))
            jss.plot.posterior(posterior, QUANTITIES["R(3, 3)"], ax=ax).set(title=f"{label} priors", xlabel="R(3, 3)")


ANALYSES = (maximum_likelihood, default_interval, separate_fits, bayes)
