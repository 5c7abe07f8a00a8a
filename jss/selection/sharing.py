"""The likelihood-ratio test of whether roles really share a parameter."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from jss.errors import EstimationError, InputError, unknown
from jss.methods.core.fitted import Fitted
from jss.methods.refitting.resampling import refits
from jss.model.sample import all_support
from jss.model.structure import Structure
from jss.numerics.random import row_key_data
from jss.selection.goodness import BOOTSTRAP, check_settings, share_as_large

CHI_SQUARE = "chi-square"


@dataclass(frozen=True, repr=False)
class SharedTest:
    """A likelihood-ratio test, as `Fit.test_shared` returns it. A small p-value is evidence that the roles differ.

    Attributes
    ----------
    parameters
        The names of the shared parameters that were tested.
    statistic
        Twice what the log-likelihood gains when each role has its own values.
    df
        How many more parameters there are then.
    p_value, method
        The p-value, and whether it is by "bootstrap" or "chi-square".
    resamples, failed
        How many resamples were drawn, and how many of them had no estimate.
    notes
        What a reader of the test should know.

    Examples
    --------
    >>> import jss
    >>> x, y = [41.8, 38.6, 43.2, 40.1, 42.5, 36.9, 44.1, 39.7], [30.2, 35.5, 28.9, 33.1, 37.4, 31.6]
    >>> fit = jss.Model(strength=jss.Normal(), stress=jss.Normal(), shared=["sd"]).fit(strength=x, stress=y)
    >>> test = fit.test_shared(method="chi-square")
    >>> test.parameters, test.df, round(test.p_value, 2)
    (('sd',), 1, 0.51)
    """

    parameters: tuple[str, ...]
    statistic: float
    df: int
    p_value: float
    method: str
    resamples: int
    failed: int
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        how = f"{self.resamples} resamples, {self.failed} failed" if self.resamples else self.method
        names = " and ".join(self.parameters)
        head = f"Shared {names}: likelihood ratio {self.statistic:.4g} on {self.df} df, p = {self.p_value:.3g} ({how})"
        return "\n".join([head, *(f"  Note: {note}" for note in self.notes)])


def sharing_test(
    fitted: Fitted, parameters: str | Iterable[str] | None, method: str, resamples: int, seed: int
) -> SharedTest:
    """Compare a lone fit with the one in which each role has its own value of these parameters."""
    check_settings(method, (BOOTSTRAP, CHI_SQUARE), resamples)
    shared = [slot.name for slot in fitted.structure.slots if len(slot.roles) > 1]
    names = (parameters,) if isinstance(parameters, str) else tuple(shared if parameters is None else parameters)
    if not shared or not names:
        across = " For one that is common to all conditions, use test_assumptions." * bool(fitted.structure.formulas)
        raise InputError(
            f"There is no shared parameter to test. Fit a model with `shared`, and name one of those.{across}"
        )
    for name in names:
        if name not in shared:
            raise unknown("shared parameter", name, shared)
    kept = [name for name in shared if name not in names]
    test = likelihood_ratio(fitted, Structure.build(fitted.structure.parts, kept), names, method, resamples, seed)
    if test is None:
        raise EstimationError(
            f"There is no test, because no maximum was found when each role has its own {' and '.join(names)}. The "
            "samples are too small, or too heavily censored, to be fitted apart."
        )
    return test


def likelihood_ratio(
    fitted: Fitted, apart: Structure, names: tuple[str, ...], method: str, resamples: int, seed: int
) -> SharedTest | None:
    """Compare a lone fit with that of a wider model, if it has one."""

    def ratios(together: Fitted, restart: bool = False) -> np.ndarray:
        free = Fitted.of(apart, together.data, restart)
        ratio = 2 * (free.maximum.loglik - together.maximum.loglik)
        # The unconstrained model's log-likelihood can be the lower only if its fit failed, so such rows are dropped.
        return np.maximum(ratio[together.usable & free.usable & (ratio > -1e-5)], 0.0)

    if not (observed := ratios(fitted, True)).size:
        return None
    statistic, df, notes = float(observed[0]), len(apart.slots) - len(fitted.structure.slots), []
    if method == BOOTSTRAP and all_support(fitted.data, "simulation"):
        drawn = np.concatenate([ratios(refit) for refit in refits(fitted, row_key_data(seed, 1), resamples)])
        p_value = share_as_large(statistic, drawn, resamples)
        return SharedTest(names, statistic, df, p_value, BOOTSTRAP, resamples, resamples - drawn.size, ())

    from scipy.special import chdtrc

    if method == BOOTSTRAP:
        notes.append("Left- and interval-censored data cannot be simulated, so the p-value is the large-sample one.")
    if fitted.maximum.on_edge.any():
        notes.append("The maximum is on a boundary, where the chi-square distribution is only a rough guide.")
    return SharedTest(names, statistic, df, float(chdtrc(df, statistic)), CHI_SQUARE, 0, 0, tuple(notes))
