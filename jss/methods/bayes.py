"""The posterior mean of the quantity, with its standard deviation and a credible interval."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jss.engine.mapping import map_rows
from jss.engine.sizes import chunk_size
from jss.errors import InputError
from jss.inference.mcmc.diagnostics import Diagnostics, diagnose
from jss.methods.bayesian.expansions import balanced, best_of_draws, check_loss, loss_notes, unbalanced
from jss.methods.bayesian.sampling import (
    check_memory,
    describe_priors,
    draws_for,
    priors_for,
    stored_from,
)
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.losses import Balanced, Loss, OwnLoss, read_loss
from jss.methods.core.options import Options
from jss.methods.core.problem import INDEPENDENT, Problem
from jss.methods.core.results import FailureCode, IntervalResult, from_link
from jss.methods.refitting.resampling import values_at
from jss.methods.refitting.summaries import errors_of_ends, summaries
from jss.quantities.links import Link


class Bayes(Method):
    needs = frozenset()
    options = ("priors", "loss", "interval", "kernel", "chains", "draws", "warmup", "thin", "effort")
    cost = 256
    is_bayesian = draws_posterior = True
    assumes = (INDEPENDENT,)

    def kept_per_data_set(self, options: Options) -> int:
        return math.prod(draws_for(options))

    def check(self, problem: Problem) -> None:
        assert problem.structure is not None
        priors_for(problem.structure, problem.priors, problem.schemes)
        check_loss(problem)
        check_memory(problem.structure, problem.options, problem.data_sets)

    def point(self, mean: Any, at_means: Callable[[], Any]) -> Any:
        """The estimate on the link scale, given the quantity's posterior mean and its value at the posterior means."""
        return mean

    def run(self, batch: Batch) -> IntervalResult:
        quantity, options, sampled, linked = batch.quantity, batch.options, batch.sampled, batch.linked_draws
        link, total = quantity.link, linked[0].size
        mean, sd, ends, missing = summaries(link, linked.reshape(-1, total), options, options.interval == "hpd")
        own = map_rows(_diagnose, (), (linked, mean), chunk_size(4 * total, 8), link=link)
        varies = (sd > 0) & np.isfinite(sd)
        ess = np.where(varies, own.ess, sampled.diagnostics.ess.min(-1))
        undefined = (sampled.failure_code == FailureCode.NONE) & (missing > 0)
        chains = sampled.chains
        details = {
            "rhat": np.fmax(sampled.diagnostics.rhat.max(-1), own.rhat),
            "ess": ess,
            "spread_ess": np.where(varies, own.spread_ess, sampled.diagnostics.spread_ess.min(-1)),
            "mcse": sd / np.sqrt(ess),
            "kernel": sampled.kernel,
            "poor_mcmc": sampled.poor | (varies & own.poor(total)),
            "priors": describe_priors(
                batch.fitted.structure, batch.checked_priors, chains.prior_centre, chains.prior_spread
            ),
        }
        if options.effort == "full" or len(linked) == 1:
            errors = np.array([errors_of_ends(link, row.ravel(), options, options.interval == "hpd") for row in linked])
            if np.isfinite(errors).all(1).any():
                details |= {"lower_mcse": errors[:, 0], "upper_mcse": errors[:, 1]}
        failure_code = np.where(undefined, FailureCode.UNDEFINED, sampled.failure_code)

        structure, loss = batch.fitted.structure, read_loss(options.loss)

        def at_estimates() -> np.ndarray:
            values = np.moveaxis(chains.values.reshape(len(linked), total, -1), 1, -1)
            fitted = zip(structure.slots, batch.maximum.stored.T)
            best = _best_parameters(loss, values, np.stack([slot.domain.value(held) for slot, held in fitted], -1))
            return np.asarray(values_at(structure, quantity, stored_from(structure, best)).value)

        plain = unbalanced(loss)
        best = mean if plain is None else best_of_draws(plain, link, linked.reshape(-1, total))
        if isinstance(loss, Balanced):
            best = balanced(loss, link, best, batch.linearised.value)
        best = self.point(best, at_estimates)
        causes = [~batch.fitted.usable & isinstance(loss, Balanced), np.isnan(best) & isinstance(loss, OwnLoss)]
        by_loss = np.select(causes, [FailureCode.NO_FIT, FailureCode.NO_LEAST_LOSS], FailureCode.NONE)
        failure_code = np.where(failure_code == FailureCode.NONE, by_loss, failure_code)
        return from_link(link, best, sd, ends, failure_code, **details)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        return loss_notes(batch.options.loss)

    def diagnostics(self, details: Mapping[str, Any]) -> str:
        text = "R-hat {rhat:.3f}, {ess:,.0f} effective draws, Monte Carlo error {mcse:.2g}".format(**details)
        ends = [f"{details[key]:.2g}" for key in ("lower_mcse", "upper_mcse") if details.get(key)]
        return f"{text} ({' and '.join(ends)} in the limit{'s' * (len(ends) - 1)})" if ends else text


def _best_parameters(loss: Any, values: np.ndarray, by_likelihood: np.ndarray) -> np.ndarray:
    """Each parameter's own Bayes estimate, from its draws on the last axis."""
    plain, is_positive = unbalanced(loss), bool(np.all(~(values <= 0)))
    if (needs_logs := isinstance(plain, Loss) and plain.in_logs) and not is_positive:
        raise InputError("The entropy loss needs every parameter to be positive. Use linex, or the method bayes.")
    link = Link.POSITIVE if needs_logs else Link.REAL
    best = values.mean(-1) if plain is None else best_of_draws(plain, link, link.of(values))
    return link.undo(balanced(loss, link, best, link.of(by_likelihood)) if isinstance(loss, Balanced) else best)


def _diagnose(linked: Array, mean: Array, *, link: Link) -> Diagnostics:
    """MCMC diagnostics of the quantity. A probability above 1/2 is replaced by its complement, to keep precision."""
    return diagnose(link.undo(jnp.where((link is Link.PROBABILITY) & (mean > 0), -linked, linked)))


METHOD = Bayes()
