"""The coverage of the exact intervals and the bias of the UMVUE, for each scheme: `make exact-coverage`.

It fails if a coverage, a tail or a bias is more than four Monte Carlo errors from what it should be. Name designs to
run only those. A full run rewrites the tables in docs/validation/exact.md.
"""

import sys
from typing import NamedTuple

import jax.numpy as jnp
import pandas as pd

import jss
from tools.pages import DOCS, replace_between_marks

REPS, SIZES, LIMIT = 20_000, (5, 20), 4.0
PIVOT_REPS, PIVOT_DRAWS = 2000, 500


class Lomax(jss.Distribution):
    parameters = ("shape", "scale")

    def log_survival(self, x, shape, scale):
        return -shape * jnp.log1p(x / scale)


class BurrX(jss.Distribution):
    parameters = ("shape", "rate")

    def log_cdf(self, x, shape, rate):
        return shape * jnp.log(-jnp.expm1(-((rate * x) ** 2)))


class BurrXII(jss.Distribution):
    parameters = ("c", "k")

    def log_survival(self, x, c, k):
        return -k * jnp.log1p(x**c)


class Design(NamedTuple):
    model: jss.Model
    truth: dict
    scheme: object = None  # a function of the number of failures, which gives the scheme and the sample size
    quantity: object = None
    methods: tuple = ("exact", "umvue")


def _removing(kind, *more):
    return lambda m: (kind([2, *[0] * (m - 2), 3], *more), m + 5)


_BY_SURVIVAL = jss.Model(strength=Lomax(scale=2), stress=Lomax(scale=2)), {"strength.shape": 1, "stress.shape": 4}
_BY_CDF = jss.Model(strength=BurrX(rate=1), stress=BurrX(rate=1)), {"strength.shape": 4, "stress.shape": 1}
_NORMALS, _MEANS = {"strength": jss.Normal(), "stress": jss.Normal()}, {"strength.mean": 2, "stress.mean": 0}
_UNEQUAL, _BY_T = {**_MEANS, "strength.sd": 1, "stress.sd": 2}, ("noncentral_t", "umvue")
EXACT = {
    "Complete, Lomax": Design(*_BY_SURVIVAL),
    "Complete, Burr X": Design(*_BY_CDF),
    "Type II": Design(*_BY_SURVIVAL, lambda m: (jss.TypeII(m), m + 5)),
    "Progressive": Design(*_BY_SURVIVAL, _removing(jss.Progressive)),
    "Adaptive progressive": Design(*_BY_SURVIVAL, _removing(jss.AdaptiveProgressive, 0.1)),
    "First failures": Design(*_BY_SURVIVAL, _removing(jss.ProgressiveFirstFailure, 3)),
    "Upper records": Design(*_BY_SURVIVAL, lambda m: (jss.RecordValues("upper"), m)),
    "Lower records": Design(*_BY_CDF, lambda m: (jss.RecordValues("lower"), m)),
    "Upper 3-records": Design(*_BY_SURVIVAL, lambda m: (jss.RecordValues("upper", 3), m)),
    "Lower record ranked sets": Design(*_BY_CDF, lambda m: (jss.RecordRankedSets("lower"), m)),
    "Blocks": Design(*_BY_SURVIVAL, lambda m: (jss.InBlocks([jss.TypeII(2), jss.RecordValues()], [6, m - 2]), m + 4)),
    "2 out of 4, Lomax": Design(*_BY_SURVIVAL, quantity=jss.KOutOfN(2, 4)),
    "3 out of 4, Burr X": Design(*_BY_CDF, quantity=jss.KOutOfN(3, 4)),
    "Fixed stress": Design(jss.Model(strength=Lomax(scale=2), stress=jss.Constant(0.5)), {"strength.shape": 1}),
    "Normal, shared sd": Design(jss.Model(**_NORMALS, shared=["sd"]), {**_MEANS, "sd": 1}, methods=_BY_T),
    "Normal pairs": Design(
        jss.Model(**_NORMALS, copula=jss.GaussianCopula()), {**_UNEQUAL, "copula.theta": 0.6}, methods=_BY_T
    ),
}
# These intervals are not exact for reliability, so they are held only to a range.
APPROXIMATE = {
    "Normal, unequal sds": Design(jss.Model(**_NORMALS), _UNEQUAL, methods=("reiser_guttman", "umvue")),
    "Burr XII, common shape, progressive": Design(
        jss.Model(strength=BurrXII(), stress=BurrXII(), shared=["c"]),
        {"c": 2, "strength.k": 1, "stress.k": 4},
        _removing(jss.Progressive),
        methods=("pivotal",),
    ),
}
_SLOW = ("Normal pairs", *APPROXIMATE)  # which are run at the smaller size alone


def measured(name: str, failures: int, reps: int = REPS) -> dict:
    """One row of the table, with whether it is as it should be."""
    model, truth, scheme, quantity, methods = {**EXACT, **APPROXIMATE}[name]
    scheme, size = scheme(failures) if scheme else (None, failures)
    settings = {"censoring": dict.fromkeys(("strength", "stress"), scheme)} if scheme else {}
    settings |= {"reps": PIVOT_REPS, "resamples": PIVOT_DRAWS} if "pivotal" in methods else {"reps": reps}
    table = jss.simulate(
        model, truth=truth, sizes=[size], quantity=quantity, methods=methods, progress=False, **settings
    )
    limits, score = table.iloc[0], (table.bias / table.bias_mcse)[table.method == "umvue"]
    shares = {0.95: [limits.coverage], 0.025: [limits.too_high, limits.too_low]}
    misses = [abs(x - p) / (p * (1 - p) / limits.reps) ** 0.5 for p, found in shares.items() for x in found]
    covers = max(misses) < LIMIT and not table.failed.any() if name in EXACT else 0.93 < limits.coverage < 0.98
    return {
        "Design": name,
        "Failures": failures,
        "Method": f"`{methods[0]}`",
        "Coverage %": f"{100 * limits.coverage:.1f} ({100 * limits.too_high:.1f}, {100 * limits.too_low:.1f})",
        "Failed %": f"{100 * table.failed.max():.2g}",
        "Bias of `umvue`, in its errors": "".join(f"{each:+.1f}" for each in score),
        "met": bool(covers and (score.abs() < LIMIT).all()),
    }


def main(names: list[str]) -> int:
    rows = []
    for name in names or [*EXACT, *APPROXIMATE]:
        for failures in SIZES[:1] if name in _SLOW else SIZES:
            rows.append(measured(name, failures))
            print(*rows[-1].values(), sep=" | ", flush=True)
    table = pd.DataFrame(rows)
    if not names:
        shown = table.drop(columns="met").astype(str)
        lines = [list(shown), ["---"] * shown.shape[1], *shown.to_numpy()]
        text = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        replace_between_marks(DOCS / "validation" / "exact.md", "exact", text)
    return int(not table.met.all())


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
