"""Generalized pivots (see `refitting.pivots`) for any family, censored data and batches. They may be approximate.

Each draw simulates data from the fit and refits them. The map that carries that refit back onto the fit is applied to
the real data, and their fit is one draw of the parameters. The limits are percentiles of the quantity.

For batches, a specimen's normal score is a batch effect plus its own. Each draw solves for the ratio of their variances
that reproduces the observed sums of squares. For a normal or lognormal that is the generalized pivot on the two mean
squares, with the variance between batches kept from going negative. When a system comes from one batch, the quantity is
integrated over the batch effect.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from jss.engine.memory import require_memory
from jss.errors import InputError
from jss.methods.core.base import Method
from jss.methods.core.batch import Batch
from jss.methods.core.options import Options
from jss.methods.core.problem import CONTINUOUS, Problem, require
from jss.methods.core.results import IntervalResult
from jss.methods.refitting.one_batch import check_one_batch
from jss.methods.refitting.pivots import pivots_of, rows_from

_BYTES_FOR_EACH = 160


class Fiducial(Method):
    needs = frozenset({"simulation"})
    options = ("resamples",)
    assumes = ()
    otherwise = "Give that role's distribution as known, or use auto if no role is in batches."

    def cost_with(self, options: Options) -> float:
        return 2 * options.resamples

    def kept_per_data_set(self, options: Options) -> int:
        return options.resamples

    def check(self, problem: Problem) -> None:
        require(
            self.name, CONTINUOUS, problem.broken, self.otherwise * problem.needs_pivots
        )  # which `auto` relies on too
        super().check(problem.of_roles([role for role, scheme in problem.schemes.items() if not scheme.has_batches]))
        check_one_batch(problem.quantity, problem.schemes)
        if problem.structure and problem.structure.terms:
            raise InputError(f"{self.name} draws each role apart, so it does not suit pairs or terms. Use auto.")
        total = problem.data_sets * problem.options.resamples
        require_memory(total * _BYTES_FOR_EACH, f"{total:,} draws", "Lower resamples, or fit fewer data sets at once.")

    def run(self, batch: Batch) -> IntervalResult:
        return rows_from(batch, pivots_of(batch.fitted, batch.quantity, batch.key_data, batch.options.resamples))

    def notes(self, rows: IntervalResult, batch: Batch) -> Iterator[str]:
        for role, sample in batch.data.items():
            if sample.scheme.has_batches:
                count = int(sample.columns["batch"].max()) + 1
                few = " So few leave much doubt about how batches differ: more would help most." * (count < 5)
                yield f"The answer is for {role} from a new batch, judged from {count} batches.{few}"
                yield from _notes_on_repeats(role, rows, batch)
        failed, draws = (int(rows.details[name][~rows.failed].sum()) for name in ("failed", "resamples"))
        if failed > 0.01 * draws:
            yield f"{failed} of {draws} draws had no estimate. Any that were too extreme count as beyond the limits."

    def diagnostics(self, details: Mapping[str, Any]) -> str:
        return "{resamples:,} draws, {failed:,} failed".format(**details)


def _notes_on_repeats(role: str, rows: IntervalResult, batch: Batch) -> Iterator[str]:
    if role not in batch.quantity.repeats:
        return
    what = (
        "the loads"
        if role == "stress"
        else "the parts of the system"
        if batch.quantity.name == "k_out_of_n"
        else "the part's specimen-sized pieces"
    )
    if (shares := rows.details.get(f"{role}_between_batches")) is None:
        yield f"Each of {what} is taken to come from another batch."
        return
    mixed = batch.quantity.replace(batches="mixed")
    seen = f", and the analysis of variance puts {shares[0]:.0%} of the variance between batches" * (len(shares) == 1)
    yield f'All {what} are taken to come from one batch{seen}. If each comes from another, ask for "{mixed.spec}".'


METHOD = Fiducial()
