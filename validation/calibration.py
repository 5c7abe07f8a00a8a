"""With parameters drawn from the prior, 95% credible intervals must cover 95% of the time: `make calibration`."""

import sys
import warnings
from typing import Any, NamedTuple

import jax
import numpy as np
from numpyro.distributions import Gamma, LogUniform
from scipy import stats

import jss
from tools.pages import DOCS, replace_between_marks

DATA_SETS = {"auto": 1000, "independence": 1000, "mixture": 1000, "gibbs": 1000, "nuts": 500}
SIZE, DRAWS, ALLOWED_ERRORS = 15, 250, 3.3


class Case(NamedTuple):
    model: jss.Model
    priors: dict[str, Any]  # a bare name serves every role
    quantity: Any = jss.Reliability()


def twice(family: jss.Distribution, *shared: str) -> jss.Model:
    return jss.Model(strength=family, stress=family, shared=shared)


CASES = {
    "gen_exponential, conditional": Case(
        twice(jss.GenExponential(), "rate"),
        {"shape": Gamma(4.0, 2.0), "rate": Gamma(4.0, 2.0)},
        jss.Conditional(0.5, 0.4),
    ),
    "parallel exponentials, mean_remaining": Case(
        twice(jss.Parallel(jss.Exponential(), 5)),
        {"strength.rate": Gamma(5.0, 10.0), "stress.rate": Gamma(5.0, 0.5)},
        jss.MeanRemaining(),
    ),
    "exp_rayleigh": Case(twice(jss.ExpRayleigh()), {"rate": Gamma(1.25, 0.4), "scale": jss.RootInverseGamma(1.5, 0.4)}),
    "ext_linear_exponential": Case(
        twice(jss.ExtLinearExponential()), dict.fromkeys(["a", "b", "alpha"], LogUniform(0.05, 10.0))
    ),
    "gen_logistic, between": Case(
        jss.Model(strength=jss.GenLogistic(), stress=jss.GenLogistic(), upper=jss.GenLogistic(), shared=["rate"]),
        {"shape": Gamma(4.0, 2.0), "rate": Gamma(5.0, 4.0)},
        jss.Between(),
    ),
}


def measure(case: Case, kernel: str, count: int) -> tuple[float, float]:
    """The share of intervals that cover, and of runs whose diagnostics are poor. Poor runs stay in."""
    names, roles = case.model.parameters, case.model.roles
    with jax.enable_x64(True), warnings.catch_warnings():
        warnings.simplefilter("ignore", jss.JssWarning)
        keys = iter(jax.random.split(jax.random.key(0), len(names) + len(roles)))
        priors = {name: case.priors.get(name) or case.priors[name.rpartition(".")[2]] for name in names}
        truth = case.model.distributions({name: prior.sample(next(keys), (count,)) for name, prior in priors.items()})
        data = {role: truth[role].sample(next(keys), SIZE).T for role in roles}
        result = case.model.posterior(**data, priors=priors, kernel=kernel, draws=DRAWS).estimate(case.quantity)
        true = np.asarray(case.quantity(**truth))
    return np.mean((result.lower <= true) & (true <= result.upper)), np.mean(result.details["poor_mcmc"])


def is_calibrated(coverage: float, count: int) -> bool:
    return abs(coverage - 0.95) <= ALLOWED_ERRORS * np.sqrt(0.95 * 0.05 / count)


def masses() -> str:
    """With gamma priors each rate has a gamma posterior, and so the odds of R are a multiple of an F variable."""
    data = np.random.default_rng(0).exponential([[[2.0]], [[1.0]]], (2, 2000, SIZE))
    (strength, stress), freedom = 1 + data.sum(-1), 2 * (2 + SIZE)
    lines = ["| Draws in a chain | `hpd` | `equal-tailed` |", "|---|---|---|"]
    for draws in (250, 500):
        posterior = twice(jss.Exponential()).posterior(
            strength=data[0], stress=data[1], priors={"rate": Gamma(2.0, 1.0)}, draws=draws
        )
        cells = []
        for interval in ("hpd", "equal-tailed"):
            found = posterior.estimate(interval=interval)
            ends = np.array([found.lower, found.upper])
            below = stats.f.cdf(ends / (1 - ends) * stress / strength, freedom, freedom)
            cells.append(f"{np.mean(below[1] - below[0]):.1%}")
        lines.append(f"| {draws} | {' | '.join(cells)} |")
    return "\n".join(lines)


def main() -> int:
    replace_between_marks(DOCS / "validation/coverage.md", "masses", masses())
    header = " | ".join(f"`{kernel}`, {count:,} data sets" for kernel, count in DATA_SETS.items())
    lines, missed = [f"| Model | {header} |", "|---" * (1 + len(DATA_SETS)) + "|"], 0
    for name, case in CASES.items():
        cells = []
        for kernel, count in DATA_SETS.items():
            coverage, poor = measure(case, kernel, count)
            text = f"{100 * coverage:.1f} ({100 * poor:.1f})"
            missed += not is_calibrated(coverage, count)
            cells.append(text if is_calibrated(coverage, count) else f"**{text}**")
        lines.append(f"| {name} | {' | '.join(cells)} |")
        print(lines[-1], flush=True)
    replace_between_marks(DOCS / "validation/coverage.md", "calibration", "\n".join(lines))
    print(f"{missed} cells are more than {ALLOWED_ERRORS} Monte Carlo errors from 95%.")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
