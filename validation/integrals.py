"""Quantities for random pairs of families against brute-force quadrature: `python -m validation.integrals`.

The spreads are up to 10,000 times apart, and the failure probabilities go down to 1e-25 and beyond. A result must be
right to 1e-8, or else carry an error estimate above 1e-8, so that its user is warned.
"""

import argparse
import sys
import warnings
from typing import NamedTuple

import numpy as np

import jss
from references.distributions import reference_for
from references.quantities import reference_value
from validation.cases.families import MEMBERS, stacked

TOLERANCE = 1e-8
MOST_WARNED = 0.02
KINDS = ("reliability", "conditional", "between", "mean_remaining", "remaining_cdf", "remaining_pdf", "k_out_of_n")
# Below this the reference's panels no longer reach the integrand's peak.
_SMALLEST = 1e-200


class Comparison(NamedTuple):
    """For each case: the true relative error, jss's estimate of it, the smaller of value and complement, the case."""

    error: np.ndarray
    estimated: np.ndarray
    smaller: np.ndarray
    cases: list

    @property
    def warned(self):
        return ~(self.estimated <= TOLERANCE)

    @property
    def silently_wrong(self):
        return [(self.cases[i], self.error[i]) for i in np.flatnonzero(~(self.error <= TOLERANCE) & ~self.warned)]


def _quantile(distribution, score):
    return float(reference_for(distribution).at_score(score))


def _beyond(name, other, rng):
    """A member of a family, placed so that a random point of its lower tail meets one of the other's upper tail."""
    spread, seed = 10 ** rng.uniform(-3.7, 0.4), rng.integers(2**32)
    distance, angle = rng.uniform(-3, 12.5), rng.uniform(0, np.pi / 2)
    meeting = _quantile(other, distance * np.cos(angle))
    low = _quantile(MEMBERS[name](1.0, spread, np.random.default_rng(seed)), -distance * np.sin(angle))
    size = abs(meeting / low) if low > 1e-25 else abs(meeting) * 10 ** rng.uniform(0, 4)
    return MEMBERS[name](size, spread, np.random.default_rng(seed))


def random_case(kind, names, rng):
    """A quantity and its roles. `names` are the families of strength, stress and upper."""
    stress = MEMBERS[names[1]](10 ** rng.uniform(-4, 6), 10 ** rng.uniform(-3.7, 0.4), rng)
    roles = {"strength": _beyond(names[0], stress, rng), "stress": stress}
    if kind == "between":
        return jss.Between(), roles | {"upper": _beyond(names[2], roles["strength"], rng)}
    if kind == "conditional":
        return jss.Conditional(*(_quantile(d, rng.uniform(-4, 8)) for d in roles.values())), roles
    if kind in ("remaining_cdf", "remaining_pdf"):
        gap = _quantile(roles["strength"], rng.uniform(-3, 5)) - _quantile(stress, 0)
        spread = _quantile(roles["strength"], 1) - _quantile(roles["strength"], 0)
        at = gap if gap > 0 else spread * 10 ** rng.uniform(-2, 0.5)
        return (jss.RemainingCdf if kind == "remaining_cdf" else jss.RemainingPdf)(at), roles
    plain = {"reliability": jss.Reliability(), "mean_remaining": jss.MeanRemaining(), "k_out_of_n": jss.KOutOfN(3, 7)}
    return plain[kind], roles


def compare(cases):
    """Evaluate cases of one kind and one set of families in a single batched call, and each by the reference."""
    quantity, roles = stacked(cases)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jss.JssWarning)
        found = quantity.evaluate(**roles)
    parts = 2 if quantity.is_probability else 1
    true = np.array([reference_value(quantity, **roles)[:parts] for quantity, roles in cases]).T
    kept = np.flatnonzero(true.min(0) > _SMALLEST)
    error = np.abs(np.array(found[:parts])[:, kept] / true[:, kept] - 1).max(0)
    return Comparison(error, np.asarray(found.error)[kept], true.min(0)[kept], [cases[i] for i in kept])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=38, help="how many pairs of families")
    parser.add_argument("--sets", type=int, default=30, help="how many sets of parameters for each pair")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = np.random.default_rng(options.seed)
    kinds = ("reliability", "reliability", *KINDS)
    orders = [np.concatenate([rng.permutation(list(MEMBERS)) for _ in range(options.pairs)]) for _ in range(3)]
    results = {kind: [] for kind in KINDS}
    for index in range(options.pairs):
        kind, names = kinds[index % len(kinds)], [order[index] for order in orders]
        results[kind].append(compare([random_case(kind, names, rng) for _ in range(options.sets)]))
        for case, error in results[kind][-1].silently_wrong:
            print(f"wrong by {error:.1e} with no warning: {case}", flush=True)

    print(f"{'quantity':16}{'cases':>7}{'warned':>8}{'worst unwarned error':>22}{'smallest value':>16}")
    failed = False
    for kind, found in results.items():
        if found:
            error, warned, smaller = (
                np.concatenate([getattr(c, field) for c in found]) for field in ("error", "warned", "smaller")
            )
            worst = error[~warned].max()
            print(f"{kind:16}{error.size:7}{warned.sum():8}{worst:22.1e}{smaller.min():16.0e}")
            failed |= not worst <= TOLERANCE or warned.mean() > MOST_WARNED
    print(f"{'FAILED' if failed else 'passed'}: tolerance {TOLERANCE:g}, and at most {MOST_WARNED:.0%} warned")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
