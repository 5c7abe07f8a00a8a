"""The posterior mean of the quantity, with its standard deviation and a credible interval."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.diagnostics import diagnose
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem
from jss.methods.core.results import Rows, Trouble, from_link, moments_of, percentiles_of
from jss.methods.core.sampling import beliefs_from, check_memory, describe_priors, draws_for
from jss.quantities.links import Link


class Bayes(Method):
    needs = frozenset()
    options = ("priors", "interval", "kernel", "chains", "draws", "warmup", "thin")
    cost = 256
    is_bayesian = draws_posterior = True

    def kept_per_data_set(self, options: Options) -> int:
        return math.prod(draws_for(options, single=False))

    def check(self, problem: Problem) -> None:
        assert problem.structure is not None
        beliefs_from(problem.structure, problem.priors)
        check_memory(problem.structure, problem.options, problem.data_sets)

    def has_attempt(self, problem: Problem) -> bool:
        return False

    def point(self, batch: Batch, mean: np.ndarray) -> np.ndarray:
        """The estimate on the link scale, given the quantity's posterior mean."""
        return mean

    def run(self, batch: Batch) -> Rows:
        quantity, options, sampled, linked = batch.quantity, batch.options, batch.sampled, batch.linked_draws
        link, flat = quantity.link, linked.reshape(len(linked), -1)
        mean, sd = moments_of(link, flat)
        ordered = np.sort(flat)
        shortest = options.interval == "hpd" and options.bound == "two-sided"
        ends = _shortest(link, ordered, options.level) if shortest else percentiles_of(ordered, options)

        own = diagnose(link.undo(np.where(quantity.is_probability & (mean > 0), -1.0, 1.0)[:, None, None] * linked))
        varies = (sd > 0) & np.isfinite(sd)
        ess = np.where(varies, own.ess, sampled.diagnostics.ess.min(-1))
        undefined = (sampled.trouble == Trouble.NONE) & np.isnan(flat).any(1)
        chains = sampled.chains
        details = {
            "rhat": np.fmax(sampled.diagnostics.rhat.max(-1), own.rhat),
            "ess": ess,
            "spread_ess": np.where(varies, own.spread_ess, sampled.diagnostics.spread_ess.min(-1)),
            "mcse": sd / np.sqrt(ess),
            "kernel": sampled.kernel,
            "poor_mcmc": sampled.poor | (varies & own.poor(flat.shape[1])),
            "priors": describe_priors(batch.fitted.structure, batch.beliefs, chains.prior_centre, chains.prior_spread),
        }
        trouble = np.where(undefined, Trouble.UNDEFINED, sampled.trouble)
        return from_link(link, self.point(batch, mean), sd, ends, trouble, **details)

    def diagnostics(self, details: Mapping[str, Any]) -> str:
        return "R-hat {rhat:.3f}, {ess:,.0f} effective draws, Monte Carlo error {mcse:.2g}".format(**details)


def _shortest(link: Link, ordered: np.ndarray, level: float) -> list[np.ndarray | None]:
    """The shortest interval, on the quantity's own scale, that holds the given share of each row of sorted draws."""
    count = ordered.shape[1]
    span = min(math.ceil(level * (count + 1)), count - 1)
    low, high = ordered[:, : count - span], ordered[:, span:]
    with np.errstate(invalid="ignore"):
        widths = link.undo(high) - link.undo(low)
    if link is Link.PROBABILITY:
        widths = np.where(low > 0, link.undo(-low) - link.undo(-high), widths)
    best = np.nan_to_num(widths, nan=np.inf).argmin(1)[:, None]
    return [np.take_along_axis(end, best, 1)[:, 0] for end in (low, high)]


METHOD = Bayes()
