"""What `jss fit` replaces: two Weibull fits and a 1,000-resample bootstrap. Usage: scipy_script.py FILE."""

import sys

import numpy as np
from scipy import integrate, stats


def analyse(x: np.ndarray, y: np.ndarray) -> tuple[float, tuple]:
    (a, _, b), (c, _, d) = stats.weibull_min.fit(x, floc=0), stats.weibull_min.fit(y, floc=0)
    value = integrate.quad(lambda t: c / t * (t / d) ** c * np.exp(-((t / d) ** c) - (t / b) ** a), 0, np.inf)[0]
    return value, (a, b, c, d)


labels, values = np.loadtxt(sys.argv[1], dtype=str, delimiter=",", skiprows=1, unpack=True)
x, y = (values[labels == label].astype(float) for label in ("10mm", "20mm"))
estimate, (a, b, c, d) = analyse(x, y)
rng = np.random.default_rng(0)
resamples = [analyse(b * rng.weibull(a, x.size), d * rng.weibull(c, y.size))[0] for _ in range(1000)]
print(estimate, *np.quantile(resamples, [0.025, 0.975]))
