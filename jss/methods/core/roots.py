"""Intervals from the likelihood: `delta`, `delta_link`, `profile`, `profile_t`, `rstar`, and `auto`'s choice."""

import numpy as np

from jss.engine.batching import map_rows, put, take
from jss.errors import InputError
from jss.inference import profile
from jss.inference.delta import Linearised
from jss.inference.mle import Status
from jss.inference.profile import LEAST_ROOT, Aim, End
from jss.methods.core.fitted import RESCUE_CHUNK, Fitted
from jss.methods.core.options import METHODS, Options
from jss.methods.core.results import Rows, Trouble, from_link, normal_scores
from jss.model.sample import is_censored
from jss.quantities.base import Quantity

Ends = list[np.ndarray | None]


class LikelihoodMethods:
    """The methods for one quantity on fitted data sets. `estimate` is the quantity linearised at each maximum."""

    def __init__(self, fitted: Fitted, quantity: Quantity, estimate: Linearised, options: Options) -> None:
        self.fitted, self.quantity, self.estimate, self.options = fitted, quantity, estimate, options
        self.scores = normal_scores(options)
        undefined = np.isnan(estimate.value) | np.isnan(estimate.se)
        self.trouble = np.select([~fitted.usable, undefined], [Trouble.NO_FIT, Trouble.UNDEFINED], Trouble.NONE)
        # With nothing to follow, every method gives the estimate itself as both limits.
        self.constant = np.isinf(estimate.value) | ((estimate.se == 0) & (fitted.maximum.status == Status.OK))

    def delta_link(self) -> Rows:
        return self._rows("delta_link", self._wald_ends(), self.trouble)

    def delta(self) -> Rows:
        rows = self._rows("delta", self._wald_ends(), self.trouble)
        low, high = self.scores
        if low is not None:
            rows = rows._replace(lower=rows.estimate + low * rows.se, complement_upper=rows.complement - low * rows.se)
        if high is not None:
            rows = rows._replace(
                upper=rows.estimate + high * rows.se, complement_lower=rows.complement - high * rows.se
            )
        return rows

    def profile(self) -> Rows:
        return self._rows("profile", *self._solve(self.scores, self.trouble, corrected=False, higher_order=False))

    def profile_t(self) -> Rows:
        return self._rows(
            "profile_t", *self._solve(self._t_scores(), self.trouble, corrected=False, higher_order=False)
        )

    def rstar(self) -> Rows:
        if is_censored(self.fitted.data):
            raise no_censored_rstar()
        return self._rows("rstar", *self._solve(self.scores, self._irregularity(), corrected=True, higher_order=True))

    def auto(self) -> Rows:
        """r* where its theory holds, else `profile_t`, and `delta_link` if even that cannot be followed."""
        higher_order = not is_censored(self.fitted.data)
        reason = self._irregularity()
        reason = np.where((reason == Trouble.NONE) & self.fitted.maximum.several_maxima, Trouble.SEVERAL_MAXIMA, reason)
        ends, reason = self._solve(self.scores, reason, corrected=True, higher_order=higher_order)
        used = np.full(reason.shape, METHODS.index("rstar"), np.int8)
        pending = (reason != Trouble.NONE) & (self.trouble == Trouble.NONE)
        if pending.any():
            skipped = np.where(pending, Trouble.NONE, Trouble.NO_FIT)
            second, lost = self._solve(self._t_scores(), skipped, corrected=False, higher_order=higher_order)
            for method, other, rows in (
                ("profile_t", second, pending),
                ("delta_link", self._wald_ends(), pending & (lost != Trouble.NONE)),
            ):
                ends = [None if end is None else np.where(rows, new, end) for end, new in zip(ends, other)]  # type: ignore[arg-type]
                used[rows] = METHODS.index(method)
        return self._rows("rstar", ends, self.trouble, passed_over=np.where(pending, reason, 0))._replace(used=used)

    def _rows(self, method: str, ends: Ends, trouble: np.ndarray, **details: np.ndarray) -> Rows:
        link, estimate = self.quantity.link, self.estimate
        with np.errstate(invalid="ignore"):
            se = np.where(self.constant, 0.0, link.slope(estimate.value) * estimate.se)
        details |= {"integration_error": estimate.error, "constant": self.constant, "singular": estimate.singular}
        return from_link(link, method, estimate.value, se, ends, trouble, **details)

    def _wald_ends(self) -> Ends:
        return [None if score is None else self.estimate.value + score * self.estimate.se for score in self.scores]

    def _irregularity(self) -> np.ndarray:
        """Why r* does not apply to each row."""
        causes = {
            Trouble.CENSORED: np.full(self.trouble.shape, is_censored(self.fitted.data)),
            Trouble.BOUNDARY: self.fitted.maximum.status == Status.BOUNDARY,
            Trouble.SINGULAR: self.estimate.singular,
        }
        return np.select([self.trouble != Trouble.NONE, *causes.values()], [self.trouble, *causes], Trouble.NONE)

    def _t_scores(self) -> list[np.ndarray | None]:
        """The roots at which a normal linear model's likelihood gives exactly the t interval.

        That model is given as many observations as these data have failures. It has one mean for each role, or for
        every two parameters if that is more.
        """
        from scipy.special import stdtrit

        structure, failures = self.fitted.structure, 0
        for role, sample in self.fitted.data.items():
            informative = np.arange(sample.x.shape[1]) < sample.count[:, None]
            if sample.exact is not None:
                informative &= sample.exact if sample.limits is None else np.isfinite(sample.limits[:, 1])
            failures += informative.sum(1) * bool(structure.coordinates_of(role))
        means = max(sum(bool(family.free_parameters) for family in structure.members), -(-len(structure.slots) // 2))
        freedom = np.maximum(failures - means, 2)

        def root(tail: float) -> np.ndarray:
            t = stdtrit(freedom, tail)
            return np.sign(t) * np.sqrt((freedom + means) * np.log1p(t * t / freedom))

        return [None if tail is None else root(tail) for tail in self.options.tails]

    def _solve(
        self, levels: tuple | list, trouble: np.ndarray, corrected: bool, higher_order: bool
    ) -> tuple[Ends, np.ndarray]:
        """The ends at these levels of the root, for the rows that have no trouble yet."""
        ends: Ends = []
        trouble = trouble.copy()
        for level in levels:
            if level is None:
                ends.append(None)
                continue
            values, level = self.estimate.value.copy(), np.broadcast_to(level, trouble.shape)
            rows = np.flatnonzero((trouble == Trouble.NONE) & ~self.constant & (corrected | (np.abs(level) > 1e-9)))
            if rows.size:
                end = self._end(rows, level[rows], corrected, higher_order)
                values[rows] = end.value
                causes = [corrected & end.on_edge, ~end.found]
                trouble[rows] = np.select(causes, [Trouble.REACHES_BOUNDARY, Trouble.NOT_FOUND], Trouble.NONE)
            ends.append(values)
        return ends, trouble

    def _end(self, rows: np.ndarray, level: np.ndarray, corrected: bool, higher_order: bool) -> End:
        fitted = self.fitted
        # A lone data set waits for compilation, so there one program serves all the methods.
        higher_order |= fitted.single and not is_censored(fitted.data)
        shared, chunk = (fitted.structure, self.quantity), fitted.chunk(64)
        which = slice(None) if rows.size == self.trouble.size else rows  # a slice copies no data
        aim = Aim(level, np.full(rows.size, corrected))
        problem = (*take((fitted.data, fitted.maximum, self.estimate), which), aim)
        end, _ = map_rows(profile.follow, shared, problem, chunk, higher_order=higher_order)
        again = np.flatnonzero(~end.found & ~(corrected & end.on_edge))
        if again.size:
            chunk = min(chunk, RESCUE_CHUNK)
            end = put(
                end, again, map_rows(profile.search, shared, take(problem, again), chunk, higher_order=higher_order)
            )
        near = np.flatnonzero(corrected & end.found & (np.abs(end.root) <= LEAST_ROOT))
        if near.size:
            low, high = (self._end(rows[near], np.full(near.size, s * LEAST_ROOT), False, True) for s in (-1, 1))
            share = (level[near] - low.root - low.correction) / (
                high.root + high.correction - low.root - low.correction
            )
            across = low._replace(value=low.value + share * (high.value - low.value), found=low.found & high.found)
            end = put(end, near, across)
        return end


def linearised_by_profile(fitted: Fitted, quantity: Quantity) -> Linearised:
    """The quantity at a lone data set's maximum, from the program that will then find the ends of its interval."""
    zero, no = np.zeros(1), np.zeros(1, bool)
    problem = (fitted.data, fitted.maximum, Linearised(zero, zero, 0 * fitted.maximum.z, zero, no), Aim(zero, no))
    return map_rows(
        profile.follow, (fitted.structure, quantity), problem, 1, higher_order=not is_censored(fitted.data)
    )[1]


def no_censored_rstar() -> InputError:
    return InputError(
        "rstar needs every value to be observed exactly, and these data are censored. Use profile_t, profile or "
        "bootstrap, or leave the choice to auto."
    )
