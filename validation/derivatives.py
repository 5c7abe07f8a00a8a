"""Autodiff gradients and information matrices against independent values: `python -m validation.derivatives`.

Information matrices, read through `Fit.covariance`, are compared with 50-digit finite differences of the reference
densities. Reverse-mode gradients of quantities are compared with sixth-order differences of brute-force quadrature.
Both are also compared with values worked out for the papers' models.
"""

import json
import sys
from dataclasses import replace
from pathlib import Path

import jax
import mpmath
import numpy as np
from scipy import special

import jss
from jss.engine.programs import as_program
from jss.engine.rows import take
from jss.model.likelihood import Likelihood
from references.distributions import EXACT, reference_for
from references.quantities import reference_value
from validation.cases.families import MEMBERS, stacked
from validation.fits import FAMILIES, fit_alone

TOLERANCE = 1e-6
_STENCIL = {1: 3 / 4, 2: -3 / 20, 3: 1 / 60}
_STEP = 2e-3
# Between them these hold every quantity and every family.
_GRADIENT_CASES = (
    (jss.Reliability(), "gamma", "normal"),
    (jss.Reliability(), "exp_rayleigh", "exp_rayleigh"),
    (jss.Reliability(), "shifted", "gumbel_min"),
    (jss.Conditional(2.5, 1.2), "weibull", "gen_exponential"),
    (jss.Between(), "lognormal", "gen_logistic", "rayleigh"),
    (jss.MeanRemaining(), "loglogistic", "exponential"),
    (jss.RemainingCdf(0.7), "ext_linear_exponential", "rayleigh"),
    (jss.RemainingPdf(0.7), "gumbel_max", "power_lindley"),
    (jss.KOutOfN(2, 5), "parallel", "series"),
)


@as_program
@jax.grad
def _slopes(case):
    quantity, roles = case
    return quantity(**roles).sum()


def _gradient(cases):
    """For each case, the derivatives of its quantity in each number that defines it."""
    with jax.enable_x64(True):
        slopes = _slopes(stacked(cases))
    return np.column_stack(jax.tree.leaves(slopes))


def gradient_errors(cases):
    """For each (quantity, roles), the worst error in its sensitivities to relative changes, against the largest."""
    errors = []
    for case, found in zip(cases, _gradient(cases)):
        numbers, tree = jax.tree.flatten(case)

        def value(index, steps, numbers=numbers, tree=tree):
            quantity, roles = tree.unflatten([x * (1 + _STEP * steps * (i == index)) for i, x in enumerate(numbers)])
            return reference_value(quantity, **roles)[0]

        true = np.array(
            [sum(w * (value(i, k) - value(i, -k)) for k, w in _STENCIL.items()) / _STEP for i in range(len(numbers))]
        )
        errors.append(np.abs(found * numbers - true).max() / np.abs(true).max())
    return np.array(errors)


def _matrix_error(covariance, information):
    """The worst error of the information, with each entry measured against its row's and column's diagonal."""
    size = np.sqrt(np.diag(information))
    return np.abs(np.linalg.inv(covariance * np.outer(size, size)) - information / np.outer(size, size)).max()


@mpmath.workdps(50)
def _exact_information(fit):
    """The observed information of a fit of strength alone, and the expected information if it is not censored."""
    fitted, data = fit.distributions["strength"], fit.data["strength"]
    names, at = list(fitted.params), [mpmath.mpf(value) for value in fitted.params.values()]
    censored, step, unit = isinstance(data, jss.Censored), mpmath.mpf("1e-15"), np.eye(len(at), dtype=int)

    def moved(steps):
        return reference_for(fitted, EXACT, **{name: x * (1 + step * int(k)) for name, x, k in zip(names, at, steps)})

    def loglik(steps):
        d = moved(steps)
        limits = zip(*(map(mpmath.mpf, x) for x in ((data.lower, data.upper) if censored else (data, data))))
        return sum(
            d.logpdf(a) if a == b else mpmath.log(mpmath.exp(d.logsf(a)) - mpmath.exp(d.logsf(b))) for a, b in limits
        )

    second = [[loglik(i + j) - loglik(i - j) - loglik(j - i) + loglik(-i - j) for j in unit] for i in unit]
    observed = np.array(-np.array(second) / np.outer(at, at) / (4 * step**2), float)
    if censored:
        return {"observed": observed}
    z, weights = special.roots_hermitenorm(60)
    points = [mpmath.mpf(x) for x in reference_for(fitted).at_score(z)]
    scores = np.array([[(moved(i).logpdf(x) - moved(-i).logpdf(x)) / (2 * step) for i in unit] for x in points])
    scores = np.array(scores / at, float)
    return {"observed": observed, "expected": len(data) * (scores.T * weights / weights.sum()) @ scores}


def _member(name, size):
    if name in ("parallel", "series"):
        return (jss.Parallel if name == "parallel" else jss.Series)(jss.Weibull(1.5, size), 3)
    if name == "ext_linear_exponential":
        return jss.ExtLinearExponential(0.2 / size, 0.5 / size**2, 2)
    return (
        jss.ExpRayleigh(0.4 / size, size)
        if name == "exp_rayleigh"
        else MEMBERS[name](size, 0.5, np.random.default_rng(0))
    )


def _regular_sample(distribution, n=40):
    """Evenly spaced quantiles, whose likelihood has its maximum inside the range of the parameters."""
    return reference_for(distribution).at_score(special.ndtri((np.arange(n) + 0.5) / n))


def information_errors():
    for name in FAMILIES:
        truth = _member(name, 3.0)
        x = _regular_sample(truth, 200 if name == "ext_linear_exponential" else 40)
        samples = {"": x}
        if name in ("gamma", "lognormal", "weibull"):  # between them, every special function that censoring calls
            kind = np.arange(x.size) % 4
            samples[", censored"] = jss.Censored(
                np.where(kind == 1, -np.inf, x), x * np.array([1, 1, np.inf, 1.5])[kind]
            )
        for label, data in samples.items():
            fit = fit_alone(type(truth)(), data)
            errors = (_matrix_error(fit.covariance(kind), true) for kind, true in _exact_information(fit).items())
            yield f"information: {name}{label}", max(errors)


def quantity_errors():
    for quantity, *names in _GRADIENT_CASES:
        roles = {role: _member(name, size) for role, name, size in zip(quantity.needed_roles, names, (3.0, 1.5, 6.0))}
        yield f"gradient: {quantity.name} of {', '.join(names)}", gradient_errors([(quantity, roles)])[0]


def _expected_information(distribution):
    """Per observation. The fit is moved to the given parameters, since no sample has them as its exact estimate."""
    numbers, family = (
        list(distribution.stored_values.values()),
        distribution.with_stored(dict.fromkeys(distribution.stored_values)),
    )
    fit = fit_alone(family, _regular_sample(distribution))
    with jax.enable_x64(True):
        z = np.asarray(Likelihood(fit.model.structure, {}, take(fit._fitted.maximum.frame, 0)).encode(numbers))
    maximum = fit._fitted.maximum._replace(z=z[None], stored=np.array([numbers]))
    return np.linalg.inv(replace(fit, _fitted=replace(fit._fitted, maximum=maximum)).covariance("expected")) / 40


def _paper_value(record):
    given, kind = record["inputs"], record["kind"]
    if kind == "conditional-ge information":
        bearings, cooling = (jss.datasets.load(name).iloc[:, 0] / 24 for name in ("ball_bearings", "air_conditioning"))
        model = jss.Model(strength=jss.GenExponential(), stress=jss.GenExponential(), shared="rate")
        covariance = model.fit(strength=bearings, stress=cooling).covariance(given["information"])
        return np.linalg.inv(covariance)[[1, 2, 0]][:, [1, 2, 0]]
    if kind == "remaining-strength information":
        return _expected_information(jss.Parallel(jss.Exponential(1), given["n1"]))
    if kind == "exp-rayleigh information":
        return _expected_information(jss.ExpRayleigh(given["theta"], given["beta"]))
    if kind == "between-gl information":
        return _expected_information(jss.GenLogistic(given["alpha"], 1))[1]
    if kind == "conditional-ge gradient":
        roles = {"strength": given["alpha1"], "stress": given["alpha2"]}
        roles = {role: jss.GenExponential(shape, given["lam"]) for role, shape in roles.items()}
        slopes = _gradient([(jss.Conditional(given["a"], given["b"]), roles)])[0]
        return [slopes[2], slopes[3] + slopes[5]]
    if kind == "eled gradient":
        alphas = {"strength": given["alpha"], "stress": given["beta"]}
        roles = {role: jss.ExtLinearExponential(given["a"], given["b"], alpha) for role, alpha in alphas.items()}
        return _gradient([(jss.Reliability(), roles)])[0, [2, 5]]
    roles = {role: jss.GenLogistic(given["alpha"], rate) for role, rate in zip(jss.Between.needed_roles, given["lam"])}
    slopes = _gradient([(jss.Between(), roles)])[0]
    return [slopes[::2].sum(), *slopes[1::2]]


def paper_errors():
    worst = {}
    for record in json.loads(Path(__file__).with_name("derivatives.json").read_text()):
        error = np.abs(_paper_value(record) - np.array(record["true"])).max() / np.abs(record["true"]).max()
        worst[record["kind"]] = np.maximum(error, worst.get(record["kind"], 0.0))
    return ((f"paper: {kind}", error) for kind, error in worst.items())


def main():
    errors = []
    for group in (information_errors, quantity_errors, paper_errors):
        for label, error in group():
            print(f"{label:62}{error:9.1e}", flush=True)
            errors.append(error)
    passed = np.max(errors) <= TOLERANCE
    print(f"{'passed' if passed else 'FAILED'}: worst relative error {np.max(errors):.1e}, tolerance {TOLERANCE:g}")
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
