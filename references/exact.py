"""Textbook exact intervals and unbiased estimates, in mpmath. Each gives a probability and its complement.

For powers, a role is (m, t): its number of failures and its total cumulative hazard.
"""

import itertools

import mpmath as mp
from scipy import optimize, stats

_DIGITS = 150


def _both(value):
    return float(value), float(1 - value)


@mp.workdps(_DIGITS)
def k_out_of_n(ratio, tail="sf", k=1, n=1):
    """Bhattacharyya and Johnson's sum of beta functions. `ratio` is the power of strength over that of stress."""
    ratio = mp.mpf(ratio)
    holding = range(k, n + 1) if tail == "sf" else range(n - k + 1)
    return _both(mp.fsum(mp.binomial(n, i) * mp.beta(i + 1 / ratio, n - i + 1) / ratio for i in holding))


def ratio_limits(strength, stress, level=0.95):
    (m, s), (n, t) = strength, stress
    return (m / s) / (n / t) * stats.f.ppf([(1 - level) / 2, (1 + level) / 2], 2 * m, 2 * n)


def _outlasts(m, s, n, t):
    """Tong's finite sums for the UMVUE of P(X > Y), with two exponentials."""
    if s < t:
        return 1 - _outlasts(n, t, m, s)
    return mp.fsum(mp.ff(m - 1, i) / mp.rf(n, i) * (-t / s) ** i for i in range(m))


@mp.workdps(_DIGITS)
def umvue(strength, stress, tail="sf", k=1, n=1):
    """By expanding the binomial sum into powers of one tail, each of which is the chance for the least of j units."""
    (m, s), (count, t), total = strength, stress, 0
    for i in range(k, n + 1) if tail == "sf" else range(n - k + 1):
        for j in range(n - i + 1):
            chance = _outlasts(m, mp.mpf(s) / (i + j), count, mp.mpf(t)) if i + j else 1
            total += mp.binomial(n, i) * mp.binomial(n - i, j) * (-1) ** j * chance
    return _both(total)


@mp.workdps(15)
def noncentral_t_limits(score, size, freedom, level=0.95):
    """The limits of δ, if √size·score is noncentral t with the noncentrality √size·δ."""
    t, half = mp.sqrt(size) * score, mp.mpf(freedom) / 2

    def below(shift):
        def integrand(s):
            return mp.ncdf(t * s - shift) * 2 * half**half / mp.gamma(half) * s ** (freedom - 1) * mp.exp(-half * s * s)

        return float(mp.quad(integrand, sorted([0, 0.5, 1, 2, abs(shift / t), 12])))

    shares = (1 + level) / 2, (1 - level) / 2
    rough = float(t) - stats.norm.ppf(shares) * float(mp.sqrt(1 + t * t / (2 * freedom)))
    return [optimize.newton(lambda c, p=p: below(c) - p, c, tol=1e-11) / size**0.5 for c, p in zip(rough, shares)]


@mp.workdps(25)
def downton(x, y):
    """The UMVUE of P(X < Y) for normal samples with unequal variances, as a double integral of polynomials.

    It takes even sample sizes, for which the densities are polynomials.
    """
    (a, n), (b, m) = ((mp.mpf(v.std(ddof=1)) * (v.size - 1) / mp.sqrt(v.size), v.size) for v in (x, y))
    gap = mp.mpf(x.mean()) - y.mean()

    def density(u, size):
        return (1 - u * u) ** (size // 2 - 2) / mp.beta(0.5, size / 2 - 1)

    def inner(v):
        top = max(min((b * v - gap) / a, 1), -1)
        return density(v, m) * mp.quad(lambda u: density(u, n), [-1, top], method="gauss-legendre")

    cuts = sorted({-1, 1, *(max(min((gap + side * a) / b, 1), -1) for side in (-1, 1))})
    return float(mp.fsum(mp.quad(inner, ends, method="gauss-legendre") for ends in itertools.pairwise(cuts)))
