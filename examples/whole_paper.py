"""A whole paper from one function: python -m examples.whole_paper [folder]."""

import sys
from pathlib import Path

import jax.numpy as jnp
import matplotlib.pyplot as plt
from numpyro.distributions import Gamma

import jss


class BurrX(jss.Distribution):
    """F(x) = (1 - exp(-(x/scale)²))^shape, for x > 0."""

    parameters = ("shape", "scale")

    def log_cdf(self, x, shape, scale):
        return shape * jnp.log(-jnp.expm1(-((x / scale) ** 2)))


folder = Path(sys.argv[1] if len(sys.argv) > 1 else "paper")
folder.mkdir(exist_ok=True)

# The simulation, with a known scale: three estimators and four intervals.
table = jss.simulate(
    jss.Model(strength=BurrX(scale=1), stress=BurrX(scale=1)),
    truth={"strength.shape": [2, 6], "stress.shape": 1.5},
    sizes=[10, 25],
    methods=[{"method": "delta", "label": "mle"}, "umvue", "bayes", "exact", {"method": "bootstrap", "resamples": 250}],
    priors={"shape": Gamma(1.0, 0.25)},
    reps=500,
)
columns = ["true", "bias", "mse", "length", "coverage"]
print(jss.sweep_table(table, "text", columns=columns))
(folder / "simulation.tex").write_text(jss.sweep_table(table, "latex", columns=columns))

# Real data, with both parameters unknown: the strengths of carbon fibres of two lengths, less 0.75 GPa.
fibres = jss.datasets.load("carbon_fibres").groupby("gauge")["strength_gpa"]
model = jss.Model(strength=BurrX(), stress=BurrX())
fit = model.fit(strength=fibres.get_group("10mm") - 0.75, stress=fibres.get_group("20mm") - 0.75)
estimates = fit.estimates(methods=["delta", "pivotal", "bootstrap", "bayes"], priors={"shape": Gamma(1.0, 0.25)})
for part in (fit.summary(), fit.goodness_of_fit(resamples=250), estimates[["estimate", "lower", "upper"]]):
    print(part.to_string(), end="\n\n")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
jss.plot.interference(fit, ax=left)
jss.plot.survival(fit, ax=right)
figure.savefig(folder / "fibres.png")
