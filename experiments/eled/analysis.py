"""The paper has no data. These show why its posterior needs limits, and how little the data say about alpha."""

import jax
import numpy as np
from numpyro.distributions import LogUniform

import jss
from experiments.shared.report import Report

PRINTED_REPS = {"MLE": 1000, "Bayes": 1000}

KNOWN_A_AND_B = jss.Model(strength=jss.ExtLinearExponential(a=1, b=2), stress=jss.ExtLinearExponential(a=1, b=2))
ALL_FREE = jss.Model(strength=jss.ExtLinearExponential(), stress=jss.ExtLinearExponential())
# Evenly spaced quantiles of the first design of Table 1: a typical sample, with no seed to choose.
TYPICAL = {
    role: jss.ExtLinearExponential(a=1, b=2, alpha=alpha).quantile((np.arange(10) + 0.5) / 10)
    for role, alpha in {"strength": 0.01, "stress": 0.5}.items()
}


def maximum_likelihood(report: Report) -> None:
    fit = KNOWN_A_AND_B.fit(**TYPICAL)
    report.fit("Typical sample", fit)
    report.estimate("Typical sample", "MLE", fit.estimate(method="delta"))


def prior_limits(report: Report) -> None:
    """The lower the limit of the 1/alpha prior, the more of the posterior lies at alpha = 0, where R is 1/2."""
    exponents, estimates = (1, 2, 4, 10, 50, 300), []
    for exponent in exponents:
        with jax.enable_x64(True):  # NumPyro would otherwise round the smallest limits to zero
            priors = {"alpha": LogUniform(10.0**-exponent, 100.0)}
        estimates.append(KNOWN_A_AND_B.posterior(**TYPICAL, priors=priors, kernel="gibbs", thin=20).estimate())
        report.estimate("Prior limits", f"lower limit 1e-{exponent}", estimates[-1])
    with report.figure("prior-limits") as ax:
        places = np.arange(len(exponents))
        ax.vlines(places, [e.lower for e in estimates], [e.upper for e in estimates], label="95% HPD interval")
        ax.plot(places, [e.estimate for e in estimates], "o", label="Posterior mean")
        ax.axhline(0.5722, color="0.4", linestyle="--", linewidth=0.8, label="True value")
        ax.set_xticks(places, [f"1e-{exponent}" for exponent in exponents])
        ax.set(xlabel="Lower limit of the prior on each alpha", ylabel="P(strength > stress)")
        ax.legend(frameon=False)


def weak_identification(report: Report) -> None:
    """One data set from the first design of Table 5: the likelihood is flat in alpha, and sharp in R."""
    data = {
        "strength": jss.ExtLinearExponential(a=1, b=0.5, alpha=1.5).sample(0, 25),
        "stress": jss.ExtLinearExponential(a=1.5, b=0.5, alpha=1).sample(1, 25),
    }
    fit = ALL_FREE.fit(**data)
    report.fit("Six parameters", fit)
    report.estimate("Six parameters", "MLE", fit.estimate(method="delta"))
    report.estimate("Six parameters", "auto", fit.estimate())
    with report.figure("profile", 2) as (left, right):
        jss.plot.profile(fit, "strength.alpha", values=np.geomspace(0.02, 200, 41), ax=left).set_xscale("log")
        jss.plot.profile(fit, ax=right)


ANALYSES = (maximum_likelihood, prior_limits, weak_identification)
