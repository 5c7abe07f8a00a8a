"""What the approximations to a posterior mean have in common, and how a loss function enters a Bayesian estimate."""

from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import jax.numpy as jnp
import numpy as np

from jss.engine.mapping import map_rows
from jss.errors import InputError
from jss.methods.bayesian import own_losses
from jss.methods.bayesian.sampling import describe_priors, priors_for
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.fitted import chunk_for
from jss.methods.core.losses import Balanced, Loss, OwnLoss, read_loss
from jss.methods.core.problem import Problem
from jss.methods.core.results import FailureCode, IntervalResult, from_link, normal_scores
from jss.numerics.logspace import softplus
from jss.numerics.precision import library_of
from jss.quantities.base import Linked, Quantity, Roles
from jss.quantities.integrals import Rule
from jss.quantities.links import Link

_MOST_CORRECTION = 1.96  # the largest credible gap between the approximate mean and the value at the mode, in sds


def check_loss(problem: Problem) -> None:
    if isinstance(loss := read_loss(problem.options.loss), OwnLoss):
        return own_losses.check(loss, problem.quantity.link)
    if (plain := unbalanced(loss)) and plain.in_logs and problem.quantity.link is Link.REAL:
        raise InputError(
            f"The entropy loss needs a positive quantity, and {problem.quantity.spec} may not be. Use linex."
        )


def log_g(loss: Loss, link: Link, linked: Any) -> Any:
    """log g(quantity), for the g of `core.losses`.

    For a probability, g is divided by g(1), which keeps the precision of a small complement.
    """
    xp = library_of(linked)
    if link is Link.PROBABILITY:
        return loss.log_g(-link.undo(-linked), -(softplus(-linked) if xp is jnp else np.logaddexp(0, -linked)))
    return loss.log_g(link.undo(linked), linked)


def best_under(loss: Loss, link: Link, log_mean: Any) -> Any:
    """The estimate on the link scale, from the log of the posterior mean of g. It is NaN if that is out of range."""
    xp, found = library_of(log_mean), loss.undone(log_mean)
    with np.errstate(invalid="ignore", divide="ignore"):
        if link is Link.PROBABILITY:
            return found - xp.log(-xp.expm1(found)) if loss.in_logs else xp.log1p(found) - xp.log(-found)
        return xp.log(found) if link is Link.POSITIVE and not loss.in_logs else found


def best_of_draws(loss: Loss | OwnLoss, link: Link, linked: np.ndarray) -> np.ndarray:
    """The estimate on the link scale, from draws on the last axis."""
    if isinstance(loss, OwnLoss):
        return own_losses.least_loss(loss, link, linked)
    with np.errstate(invalid="ignore", divide="ignore"):
        logs = log_g(loss, link, linked)
        top = logs.max(-1)
        return best_under(loss, link, top + np.log1p(np.expm1(logs - top[..., None]).mean(-1)))


def balanced(loss: Balanced, link: Link, best: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The estimate on the link scale, from the one under the unbalanced loss and from that of maximum likelihood."""

    def mixed(function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        return loss.weight * function(target) + (1 - loss.weight) * function(best)

    with np.errstate(invalid="ignore", divide="ignore"):
        if (plain := loss.loss) is not None:
            top = np.maximum(log_g(plain, link, best), log_g(plain, link, target))
            return best_under(plain, link, top + np.log1p(mixed(lambda x: np.expm1(log_g(plain, link, x) - top))))
        if link is Link.PROBABILITY:  # each side keeps its own digits
            return np.log(mixed(link.undo)) - np.log(mixed(lambda x: link.undo(-x)))
        return link.of(mixed(link.undo))


def unbalanced(loss: Loss | Balanced | OwnLoss | None) -> Any:
    return loss.loss if isinstance(loss, Balanced) else loss


def loss_notes(given: Any) -> Iterator[str]:
    if loss := read_loss(given):
        yield f"The estimate is the best under the loss {loss.spec}, and not the posterior mean."


class _Weighed(Quantity):
    """The quantity g(value) for the g of a loss function. Its posterior mean gives the Bayes estimate."""

    link = Link.POSITIVE
    _static = ("loss",)

    def __init__(self, quantity: Quantity, loss: Loss) -> None:
        self.keep_arguments(quantity=quantity, loss=loss)

    def linked(self, roles: Roles, rule: Rule) -> Linked:
        quantity = self.arguments["quantity"]
        value, error = quantity.linked(roles, rule)
        return Linked(log_g(self.arguments["loss"], quantity.link, value), error)


class ExpansionMethod(Method):
    """An asymptotic approximation to the posterior mean. A subclass sets `expand`, the function that computes it for
    one data set, and `author`, which names it in notes.
    """

    expand: ClassVar[Callable[..., Any]]
    author: ClassVar[str]

    needs = frozenset()
    options = ("priors", "loss")
    is_bayesian = True
    on_failure = "Use the method bayes."

    def check(self, problem: Problem) -> None:
        assert problem.structure is not None
        priors_for(problem.structure, problem.priors, problem.schemes)
        if isinstance(loss := read_loss(problem.options.loss), OwnLoss):
            raise InputError(
                f"{self.name} approximates one posterior mean, and the loss {loss.spec} needs the whole posterior. Use "
                "bayes, or a built-in loss."
            )
        check_loss(problem)

    def run(self, batch: Batch) -> IntervalResult:
        fitted, checked_priors, link = batch.fitted, batch.checked_priors, batch.quantity.link

        def expanded(quantity: Quantity) -> Any:
            shared = (fitted.structure, quantity, checked_priors)
            return map_rows(type(self).expand, shared, (fitted.data, fitted.maximum), chunk_for(fitted.data, 32))

        obstacle, expansion = batch.obstacles, expanded(batch.quantity)
        mean, at_mode, link_sd = expansion[:3]
        if plain := unbalanced(loss := read_loss(batch.options.loss)):
            mean = best_under(plain, link, expanded(_Weighed(batch.quantity, plain)).mean)
        with np.errstate(invalid="ignore"):  # the expansion assumes that its correction is small
            astray = np.isnan(mean) | (np.abs(mean - at_mode) > _MOST_CORRECTION * link_sd + 1e-9)
            sd = link.slope(at_mode) * link_sd
        if isinstance(loss, Balanced):
            mean = balanced(loss, link, mean, batch.linearised.value)
        causes = [obstacle != FailureCode.NONE, ~fitted.usable & isinstance(loss, Balanced), ~expansion.valid, astray]
        codes: list[Any] = [obstacle, FailureCode.NO_FIT, FailureCode.NO_MODE, FailureCode.OUT_OF_RANGE]
        failure_code = np.select(causes, codes, FailureCode.NONE)
        ends = [None if z is None else at_mode + z * link_sd for z in normal_scores(batch.options)]
        priors = describe_priors(fitted.structure, checked_priors, expansion.prior_centre, expansion.prior_spread)
        return from_link(link, mean, sd, ends, failure_code, priors=priors)

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        rest = "The sd and interval are the normal approximation at the mode."
        yield f"{self.author} formula gives only the estimate. {rest}"
        yield from loss_notes(batch.options.loss)
