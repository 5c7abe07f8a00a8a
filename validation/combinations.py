"""Let every family, quantity and method meet each of the others: `make check-combinations`.

Each must give a sane result or a clear refusal. Nearly all the time is compiling, so each family deals the methods out
among the quantities, and the settings (plain, shared, fixed, censored) take turns among the families. Then every
method meets each kind of data, and each copula. Name families, kinds or copulas to run only those. With `--all`, a
family runs every method on every quantity, which takes about eight times as long.
"""

import collections
import sys
import warnings

import numpy as np

import jss
from examples.power_lindley import PowerLindley
from jss.methods import NAMES as METHODS
from jss.methods import as_method
from validation.cases.designs import OWN_DESIGNS
from validation.data_kinds import KINDS, takes

TRUTHS = {
    truth.name: truth
    for truth in (
        jss.Exponential(1.0),
        jss.Rayleigh(1.0),
        jss.GenExponential(2.0, 1.5),
        jss.GenLogistic(2.0, 1.5),
        jss.ExpRayleigh(0.5, 1.0),
        jss.ExtLinearExponential(0.5, 0.5, 1.0),
        jss.Weibull(2.0, 1.0),
        jss.Gamma(3.0, 0.4),
        jss.LogLogistic(5.0, 1.0),
        jss.Normal(1.0, 0.5),
        jss.LogNormal(0.0, 0.5),
        jss.GumbelMax(1.0, 0.4),
        jss.GumbelMin(1.0, 0.4),
        PowerLindley(1.5, 1.2),
        jss.Parallel(jss.Exponential(2.0), 3),
        jss.Series(jss.Weibull(2.0, 2.0), 3),
        jss.Shifted(jss.Rayleigh(1.0), -0.3),
    )
}
QUANTITIES = [
    jss.Reliability(),
    jss.Conditional(0.5, 0.3),
    jss.Between(),
    jss.MeanRemaining(),
    jss.RemainingCdf(0.7),
    jss.RemainingPdf(0.7),
    jss.KOutOfN(2, 3),
    jss.Reliability(loads=3, size=2),
    jss.Quantile(0.2),
]
COPULAS = {copula.name: copula for copula in (jss.GaussianCopula(), jss.ClaytonCopula(), jss.GumbelCopula())}
SETTINGS = ("plain", "censored", "fixed", "shared")
MAY_REFUSE = ("rstar", "empirical", "lindley", "tierney_kadane", "pivotal", "fiducial", *OWN_DESIGNS)
ORDERED = ("mps", "ls", "wls", "cvm", "ad", "moments", "percentile_ls")  # which refuse the left-censored values
SIZE, DRAWS = 40, 100_000
KNOWN_STRESS, KNOWN_UPPER = jss.Weibull(2.0, 0.8), jss.Weibull(3.0, 2.5)


def pose(truth: jss.Distribution, setting: str) -> tuple[jss.Model, dict, dict]:
    """A model, its data, and the true distributions. Only "shared" estimates the stress, which keeps programs small."""
    names = list(truth.params)
    fixed = names[:1] if setting == "fixed" and len(names) > 1 else []
    family = truth.with_stored({name: None for name in names if name not in fixed})
    data, roles = {"strength": np.asarray(truth.sample(0, SIZE))}, {"strength": truth, "stress": KNOWN_STRESS}
    if setting == "censored":
        x, (low, high) = data["strength"], np.quantile(data["strength"], [0.1, 0.8])
        data["strength"] = jss.Censored(
            np.where(x < low, -np.inf, np.minimum(x, high)), np.where(x > high, np.inf, np.maximum(x, low))
        )
    roles["stress"] = truth if setting == "shared" else KNOWN_STRESS
    roles["upper"] = KNOWN_UPPER
    data |= {role: np.asarray(roles[role].sample(seed, SIZE)) for seed, role in enumerate(["stress", "upper"], 1)}
    shared = names[:1] if setting == "shared" else []
    return (
        jss.Model(**roles | dict.fromkeys(["strength", "stress"][: 1 + len(shared)], family), shared=shared),
        data,
        roles,
    )


def simulated_value(quantity: jss.Quantity, roles: dict) -> float:
    """The quantity from its definition, on many draws."""
    x = np.asarray(roles["strength"].sample(10, 3 * DRAWS)).reshape(3, DRAWS)
    y, z = (
        np.asarray(roles[role].sample(seed, 3 * DRAWS))[:DRAWS] for seed, role in enumerate(["stress", "upper"], 11)
    )
    if quantity == jss.Quantile(0.2):
        return np.quantile(x, 0.2)
    if quantity == jss.Reliability(loads=3, size=2):
        return (x[:2].min(0) > np.max([y, np.roll(y, 1), np.roll(y, 2)], 0)).mean()
    margin = (x[0] - y)[x[0] > y]
    return {
        "reliability": x[0] > y,
        "conditional": (x[0] > y)[(x[0] > 0.5) & (y > 0.3)],
        "between": (y < x[0]) & (x[0] < z),
        "mean_remaining": margin,
        "remaining_cdf": margin <= 0.7,
        "remaining_pdf": (np.abs(margin - 0.7) < 0.05) / 0.1,
        "k_out_of_n": (x > y).sum(0) >= 2,
    }[quantity.name].mean()


def verdicts(truth: jss.Distribution, quantity: jss.Quantity, setting: str, methods: tuple = METHODS) -> dict[str, str]:
    """For each method "sane", "refused", or what is wrong. Any error that is not jss's own is let through."""
    model, data, roles = pose(truth, setting)
    may_refuse = (*MAY_REFUSE, *{"censored": ORDERED, "shared": ["moments"]}.get(setting, ()))
    return _judged(model.fit(**data), quantity, simulated_value(quantity, roles), methods, may_refuse)


def verdicts_for(kind: str) -> dict[str, str]:
    """The same for a kind of data, which a method may refuse only if it declares so."""
    model, data = KINDS[kind]
    with warnings.catch_warnings(action="ignore", category=jss.JssWarning):
        fit = model.fit(**data)
    may_refuse = [name for name in METHODS if not takes(as_method(name), kind)]
    return _judged(fit, jss.Reliability(), 2 / 3, METHODS, may_refuse)


def verdicts_with(copula: jss.Copula) -> dict[str, str]:
    """The same for the pairs, under another copula than Frank's."""
    fit = jss.Model(strength=jss.Exponential(), stress=jss.Exponential(), copula=copula).fit(**KINDS["Pairs"][1])
    may_refuse = [name for name in METHODS if not takes(as_method(name), "Pairs")]
    return _judged(fit, jss.Reliability(), 2 / 3, METHODS, may_refuse)


def dealt(family: int, quantity: int) -> tuple:
    """The methods that a family runs on a quantity. Over the families, every method comes to every quantity."""
    return tuple(METHODS)[(family + quantity) % len(QUANTITIES) :: len(QUANTITIES)]


def _judged(fit: jss.Fit, quantity: jss.Quantity, true: float, methods: tuple, may_refuse: tuple) -> dict[str, str]:
    found = {}
    for method in methods:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", jss.JssWarning)
                result = fit.estimate(quantity, method, resamples=200)
        except jss.JssError as error:
            found[method] = "refused" if method in may_refuse else f"refused wrongly: {error}"
            continue
        if method == "umvue":  # it has no limits, and must be near the maximum likelihood estimate's
            near = abs(result.estimate - true) < 5 * fit.estimate(quantity, "delta").se
            found[method] = "sane" if near else f"gave {result.estimate:.4f} for a true value of {true:.4f}"
            continue
        numbers = [result.estimate, result.se, result.lower, result.upper]
        inside = result.lower < result.estimate < result.upper
        sane = np.isfinite(numbers).all() and (inside or any("outside the interval" in note for note in result.notes))
        width = (result.upper - result.lower) / result.se
        sane &= abs(result.estimate - true) < 5 * result.se and width > 2
        sane &= width < 7 or any("far out" in note for note in result.notes)
        found[method] = "sane" if sane else f"gave {np.round(numbers, 4)} for a true value of {true:.4f}"
    return found


def main(arguments: list[str]) -> int:
    counts: collections.Counter = collections.Counter()
    for name in [name for name in arguments if name != "--all"] or [*TRUTHS, *KINDS, *COPULAS]:
        if name in KINDS:
            found = {"reliability": verdicts_for(name)}
        elif name in COPULAS:
            found = {"reliability": verdicts_with(COPULAS[name])}
        else:
            family, found = list(TRUTHS).index(name), {}
            for place, quantity in enumerate(QUANTITIES):
                methods = METHODS if "--all" in arguments else dealt(family, place)
                found[quantity.spec] = verdicts(TRUTHS[name], quantity, SETTINGS[family % len(SETTINGS)], methods)
        for spec, own in found.items():
            for method, verdict in own.items():
                counts[verdict if verdict in ("sane", "refused") else "wrong"] += 1
                if verdict not in ("sane", "refused"):
                    print(f"{name}, {spec}, {method}: {verdict}")
        print(f"after {name}: {dict(counts)}", flush=True)
    return int(counts["wrong"] > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
