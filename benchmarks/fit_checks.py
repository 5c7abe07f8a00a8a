"""How often the checks of fit reject a family that is right: `python -m benchmarks.fit_checks`."""

import numpy as np

import jss
from jss.analysis.comparison import fit_warnings

SAMPLES, BOOTSTRAPPED = 2000, 400
TRUTHS = [jss.Weibull(2, 1), jss.Normal(0, 1), jss.Gamma(0.5, 1), jss.Exponential(1)]


def stopped(x: np.ndarray, time: float) -> jss.Censored:
    return jss.Censored.from_events(np.minimum(x, time), x <= time)


def alarm_rate(family: jss.Distribution, samples: list) -> float:
    model = jss.Model(strength=family, stress=jss.Normal(0, 1))
    return np.mean([any("poorly" in text for text in fit_warnings(model.fit(strength=x))) for x in samples])


def main() -> None:
    print(f"Share of {SAMPLES} samples with the warning of a poor fit")
    for seed, truth in enumerate(TRUTHS):
        x, family = np.asarray(truth.sample(seed, (SAMPLES, 200))), type(truth)()
        rates = {f"n = {n}": alarm_rate(family, list(x[:, :n])) for n in (10, 30, 200)}
        time = float(truth.quantile(0.7))
        rates["n = 30, 30% censored"] = alarm_rate(family, [stopped(row, time) for row in x[:, :30]])
        print(f"  {truth.spec:32}", "; ".join(f"{name}: {rate:.1%}" for name, rate in rates.items()))

    print(f"Share of {BOOTSTRAPPED} Weibull samples of 30 that the Anderson-Darling test rejects at 10%")
    x, others = np.asarray(TRUTHS[0].sample(9, (2, BOOTSTRAPPED, 30)))
    designs = {
        "complete": list(x),
        "stopped at a time": [stopped(row, 1.1) for row in x],
        "stopped at the 21st failure": [stopped(row, np.sort(row)[20]) for row in x],
        "censored at random": [stopped(row, 1.5 * times) for row, times in zip(x, others)],
    }
    for name, samples in designs.items():
        for method in ("bootstrap", "known") if name == "complete" else ("bootstrap",):
            tables = [
                jss.goodness_of_fit(jss.Weibull(), sample, method=method, resamples=99, seed=seed)
                for seed, sample in enumerate(samples)
            ]
            rejected = [table.set_index("test").p_value["Anderson-Darling"] <= 0.1 for table in tables]
            print(f"  {name}, {method}: {np.mean(rejected):.1%}")


if __name__ == "__main__":
    main()
