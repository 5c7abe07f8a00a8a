"""The posterior mean of the quantity, with its standard deviation and a credible interval."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from jax import Array

from jss.engine.mapping import map_rows
from jss.engine.sizes import chunk_size
from jss.inference.diagnostics import Diagnostics, diagnose
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.options import Options
from jss.methods.core.problem import Problem
from jss.methods.core.results import Rows, Trouble, from_link
from jss.methods.core.sampling import beliefs_from, check_memory, describe_priors, draws_for
from jss.methods.core.summaries import summaries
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
        link, total = quantity.link, linked[0].size
        mean, sd, ends, missing = summaries(link, linked.reshape(-1, total), options, options.interval == "hpd")
        side = np.where(quantity.is_probability & (mean > 0), -1.0, 1.0)
        own = map_rows(_diagnose, (), (linked, side), 1 if batch.single else chunk_size(4 * total, 8), link=link)
        varies = (sd > 0) & np.isfinite(sd)
        ess = np.where(varies, own.ess, sampled.diagnostics.ess.min(-1))
        undefined = (sampled.trouble == Trouble.NONE) & (missing > 0)
        chains = sampled.chains
        details = {
            "rhat": np.fmax(sampled.diagnostics.rhat.max(-1), own.rhat),
            "ess": ess,
            "spread_ess": np.where(varies, own.spread_ess, sampled.diagnostics.spread_ess.min(-1)),
            "mcse": sd / np.sqrt(ess),
            "kernel": sampled.kernel,
            "poor_mcmc": sampled.poor | (varies & own.poor(total)),
            "priors": describe_priors(batch.fitted.structure, batch.beliefs, chains.prior_centre, chains.prior_spread),
        }
        trouble = np.where(undefined, Trouble.UNDEFINED, sampled.trouble)
        return from_link(link, self.point(batch, mean), sd, ends, trouble, **details)

    def diagnostics(self, details: Mapping[str, Any]) -> str:
        return "R-hat {rhat:.3f}, {ess:,.0f} effective draws, Monte Carlo error {mcse:.2g}".format(**details)


def _diagnose(linked: Array, side: Array, *, link: Link) -> Diagnostics:
    return diagnose(link.undo(side * linked))


METHOD = Bayes()
