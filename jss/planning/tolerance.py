"""Lower tolerance limits: values that, with confidence `level`, all but a share `p` of the population exceeds.

The normal limit is mean - k·sd, with k = t'/√n, where t' is the `level` quantile of the noncentral t distribution with
n - 1 degrees of freedom and noncentrality Φ⁻¹(1 - p)·√n. The others are the ANOVA, Weibull and distribution-free
limits, each described at its function.
"""

import functools
import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammainc, gammaln, logsumexp
from scipy import stats

from jss.analysis.model import Model
from jss.distributions import GumbelMin
from jss.engine.programs import as_program
from jss.engine.sizes import roomy_width
from jss.errors import EstimationError
from jss.numerics.precision import in_float64
from jss.numerics.quadrature import gauss_legendre
from jss.numerics.roots import solve_increasing

CONFIDENCE = 0.95
# The rank that CMH-17 pairs with the smallest value for a distribution-free B-basis, for 2 to 28 values.
_B_RANKS = (2, 3, 4, 4, 5, 5, 6, 6, 6, 7, 7, 7, 8, 8, 8, 8, 9, 9, 10, 10, 10, 11, 11, 11, 11, 11, 12)
_NODES, _AT_ONCE = 1024, 2**16


@functools.lru_cache(1024)
def normal_factor(n: int, p: float, level: float = CONFIDENCE, df: int | None = None) -> float:
    """How many standard deviations the limit lies below the mean of n. `df` is for a pooled standard deviation."""
    return float(stats.nct.ppf(level, df or n - 1, stats.norm.isf(p) * math.sqrt(n)) / math.sqrt(n))


def normal_limit(x: np.ndarray, p: float, level: float = CONFIDENCE) -> float:
    return float(x.mean() - normal_factor(x.size, p, level) * x.std(ddof=1))


def anova_limit(batches: list[np.ndarray], p: float, level: float = CONFIDENCE) -> float:
    """Vangel's tolerance limit for the one-way random effects model.

    Its factor lies between the normal factors for all the values and for the number of batches, according to the
    proportion of the variance that is between batches.
    """
    x, sizes, count = np.concatenate(batches), np.array([batch.size for batch in batches]), len(batches)
    between = sizes @ (np.array([batch.mean() for batch in batches]) - x.mean()) ** 2 / (count - 1)
    within = sum(((batch - batch.mean()) ** 2).sum() for batch in batches) / (x.size - count)
    size = (x.size - sizes @ sizes / x.size) / (count - 1)  # the effective batch size
    variance = (between + (size - 1) * within) / size
    weight = math.sqrt(max(between / size / variance, 1 / size))
    pooled, by_batch, least = normal_factor(x.size, p, level), normal_factor(count, p, level), 1 / math.sqrt(size)
    return float(x.mean() - math.sqrt(variance) * (pooled + (by_batch - pooled) * (weight - least) / (1 - least)))


def extreme_value_fit(y: np.ndarray) -> tuple[float, float]:
    """The location and scale of the logs of Weibull values, by maximum likelihood."""
    params = Model(strength=GumbelMin()).fit(strength=y).params
    return params["strength.loc"], params["strength.scale"]


@in_float64
def weibull_limit(x: np.ndarray, p: float, level: float = CONFIDENCE) -> float:
    """Lawless's conditional tolerance limit, which is exact given the standardised residuals of the logs."""
    location, scale = extreme_value_fit(np.log(x))
    # Padded, so that samples of all sizes share a program.
    residuals = np.pad((np.log(x) - location) / scale, (0, roomy_width(x.size) - x.size), constant_values=-np.inf)
    n, nodes = float(x.size), _NODES if x.size > 10 else 8 * _NODES
    log_z = np.linspace(-10 / math.sqrt(n) - 30 / (n - 1), 8 / math.sqrt(n), nodes)
    return math.exp(location - scale * float(_weibull_pivot(residuals, n, log_z, p, level)))


@as_program
def _weibull_pivot(residuals: Array, n: Array, log_z: Array, p: Array, level: Array) -> Array:
    """The `level` quantile of the pivot t = (fitted location - true quantile)/fitted scale, given the residuals a.

    With z the fitted scale over the true one, and P the regularised lower incomplete gamma function,

        Pr(pivot <= t) = E[P(n, -log(1 - p)·exp(t·z)·Σ exp(a·z))]

    where z has a density proportional to z^(n-2)·exp(z·Σa)/(Σ exp(a·z))^n. The mean is taken on a grid in log z.
    """
    z, log_hazard, total = jnp.exp(log_z), jnp.log(-jnp.log1p(-p)), jnp.where(residuals > -np.inf, residuals, 0).sum()
    log_sums = lax.map(lambda each: logsumexp(each * residuals), z, batch_size=max(1, _AT_ONCE // residuals.size))
    weights = jax.nn.softmax((n - 1) * log_z + z * total - n * log_sums)

    def chance(pivot: Array) -> Array:
        return weights @ gammainc(n, jnp.exp(jnp.minimum(log_hazard + pivot * z + log_sums, jnp.log(n) + 5)))

    return solve_increasing(chance, level, -log_hazard * (1 + 1 / jnp.sqrt(n)), 1e4)


@in_float64
def distribution_free_limit(x: np.ndarray, p: float, level: float = CONFIDENCE) -> tuple[float, str]:
    """A distribution-free limit, and a description of it.

    It is the highest order statistic that gives the confidence. If even the smallest value does not, it is Hanson and
    Koopmans's extrapolation x_(r)·(x_(1)/x_(r))^k.
    """
    x = np.sort(x)
    if rank := int((stats.binom.sf(np.arange(x.size), x.size, p) >= level).sum()):
        return float(x[rank - 1]), f"the value of rank {rank}"
    rank = _B_RANKS[x.size - 2] if (p, level) == (0.1, CONFIDENCE) else x.size
    if not 0 < x[0] < x[rank - 1]:
        raise EstimationError(
            f"With {x.size} values, a distribution-free basis needs the smallest to be positive and below the value of "
            f"rank {rank}. Record more digits, test more specimens, or name a family."
        )
    factor = float(_hanson_koopmans_factor(x.size, rank, p, level, stats.binom.sf(rank - 1, x.size, p)))
    return float(
        x[rank - 1] * (x[0] / x[rank - 1]) ** factor
    ), f"Hanson-Koopmans on ranks 1 and {rank}, k = {factor:.4f}"


@as_program
def _hanson_koopmans_factor(n: Array, rank: Array, p: Array, level: Array, already_below: Array) -> Array:
    """The k at which u·(smallest/u)^k ≤ p with the wanted confidence, for uniform values whose `rank`-th is u."""
    nodes, weights = gauss_legendre(400)
    u = p + (1 - p) * nodes
    log_ways = gammaln(n + 1.0) - gammaln(1.0 * rank) - gammaln(n - rank + 1.0)  # JAX's betaln has only 7 digits
    mass = (1 - p) * weights * jnp.exp(log_ways + (rank - 1) * jnp.log(u) + (n - rank) * jnp.log1p(-u))

    def chance(log_k: Array) -> Array:
        return already_below + mass @ (1 - (1 - (p / u) ** jnp.exp(-log_k)) ** (rank - 1))

    return jnp.exp(solve_increasing(chance, level, jnp.asarray(0.5), 20.0))
