"""Goodness-of-fit tests: Kolmogorov-Smirnov, Anderson-Darling, Cramér-von Mises and Pearson's χ².

The statistics are in `residuals`. By default, p-values come from a parametric bootstrap that refits each resample:

    p = (1 + resamples with a statistic at least as large)/(1 + resamples)
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jss.distributions.base import Distribution
from jss.engine.mapping import map_rows
from jss.engine.rows import take
from jss.engine.sizes import roomy_width
from jss.errors import EstimationError, InputError
from jss.methods.core.fitted import Fitted, chunk_for
from jss.methods.core.options import Options, check_choice
from jss.methods.refitting.resampling import refits
from jss.model.draws import resample
from jss.model.padding import pattern_for_drawing
from jss.model.sample import Data, Sample
from jss.model.schemes.counted import resample_width
from jss.model.structure import Structure
from jss.numerics.random import row_key_data
from jss.selection.one_sample import ROLE, fit_alone, one_role, sample_for, single_samples
from jss.selection.residuals import Residuals, known_p_values, residuals_of, statistics_of

if TYPE_CHECKING:
    import pandas as pd

BOOTSTRAP, KNOWN, RANDOMISED = "bootstrap", "known", "randomised"
_NUMBERS_IN_MEMORY = 2**20
_NOTES = {
    KNOWN: "The fitted parameters are treated as known, which makes the p-value too large.",
    RANDOMISED: "Each censored value is placed at random within its limits, so the statistic depends on the seed.",
}

# Each role's residuals in those resamples of a block that have an estimate.
Block = Mapping[str, Residuals]


class Verdict(NamedTuple):
    """One test of one sample."""

    test: str
    statistic: float
    p_value: float
    method: str
    resamples: int
    failed: int
    note: str


def goodness_of_fit(
    distribution: Distribution, data: Any, *, method: str = "bootstrap", resamples: int = 999, seed: int = 0
) -> "pd.DataFrame":
    """Test one sample against a distribution, by Anderson-Darling, Kolmogorov-Smirnov and related tests.

    Parameters
    ----------
    distribution
        Parameters that are left out are fitted to the sample. One with every parameter given is treated as known.
    data
        One sample: values, `Censored` or `Observed`.
    method
        "bootstrap" takes the p-values from a parametric bootstrap that refits the parameters. "known" treats them as
        known, which makes the p-values too large. Left- and interval-censored values cannot be simulated, so each is
        placed at random within its limits, and the result's method is "randomised". Discrete values are placed at
        random within their steps of the CDF, in the sample and in each resample.
    resamples, seed
        For the bootstrap.

    Returns
    -------
    pandas.DataFrame
        A row for each test, with `test`, `statistic`, `p_value`, `method`, `resamples`, how many of them `failed`, and
        a `note`. `attrs["distribution"]` holds the distribution that was tested.

    Raises
    ------
    InputError
        If the data are a batch, are fewer than 2 values, or are not independent units.
    EstimationError
        If the sample, or over half of the resamples, cannot be fitted.

    Examples
    --------
    Bearings wear out, so their lives are not exponential.

    >>> import jss
    >>> lives = jss.datasets.load("ball_bearings")["million_revolutions"]
    >>> table = jss.goodness_of_fit(jss.Exponential(), lives, method="known").set_index("test")
    >>> table.loc["Kolmogorov-Smirnov", ["statistic", "p_value"]].astype(float).round(3).to_dict()
    {'statistic': 0.307, 'p_value': 0.02}
    """
    import pandas as pd

    check_settings(method, (BOOTSTRAP, KNOWN), resamples)
    values = single_samples({"data": data})["data"]
    structure = one_role(distribution)
    if distribution.free_parameters:
        fitted = fit_alone("data", distribution, values)
        stored, verdicts = fitted.maximum.stored, verdicts_of(fitted, method, resamples, seed)
    else:
        stored, samples = np.zeros((1, 0)), {ROLE: sample_for("data", distribution, values)}
        blocks = _unfitted(structure, stored, samples, resamples, seed)
        verdicts = _verdicts(structure, stored, samples, KNOWN, blocks, resamples, seed)
    table = pd.DataFrame(verdicts[ROLE])
    table.attrs["distribution"] = structure.bind(stored[0])[ROLE]
    return table


def goodness_table(fitted: Fitted, method: str, resamples: int, seed: int) -> "pd.DataFrame":
    """The tests of every role of a lone fit."""
    import pandas as pd

    check_settings(method, (BOOTSTRAP, KNOWN), resamples)
    verdicts = verdicts_of(fitted, method, resamples, seed)
    return pd.DataFrame([{"role": role, **row._asdict()} for role, rows in verdicts.items() for row in rows])


def check_settings(method: str, methods: tuple[str, ...], resamples: int) -> None:
    check_choice("method for p-values", method, methods)
    Options(resamples=resamples)


def verdicts_of(fitted: Fitted, method: str, resamples: int, seed: int) -> dict[str, list[Verdict]]:
    """Each role's tests."""
    structure, stored, data = fitted.structure, fitted.maximum.stored, fitted.data
    if method == KNOWN:
        blocks = _unfitted(structure, stored, data, resamples, seed)
    else:
        blocks = _refitted(refits(fitted, row_key_data(seed, 1), resamples))
    return _verdicts(structure, stored, data, method, blocks, resamples, seed)


def share_as_large(observed: float, resampled: np.ndarray, resamples: int) -> float:
    """A Monte Carlo p-value, which counts the data as one more resample and so is never zero."""
    if 2 * resampled.size < resamples:
        raise EstimationError(
            f"There is no bootstrap p-value, because {resamples - resampled.size} of {resamples} resamples have no "
            "estimate. The data are too few, or too heavily censored, to test this model."
        )
    return float(1 + np.sum(resampled >= observed * (1 - 1e-10))) / (1 + resampled.size)


def _resamples(structure: Structure, stored: np.ndarray, data: Data, resamples: int, seed: int) -> Iterator[Data]:
    data = {role: pattern_for_drawing(sample, roomy_width) for role, sample in data.items()}
    step = max(1, _NUMBERS_IN_MEMORY // max(map(resample_width, data.values())))
    for start in range(0, resamples, step):
        index = np.arange(start, min(start + step, resamples))
        source = take((data, stored, row_key_data(seed, 1)), np.zeros_like(index))
        yield map_rows(resample, (structure,), (*source, index), 1)


def _unfitted(structure: Structure, stored: np.ndarray, data: Data, resamples: int, seed: int) -> Iterator[Block]:
    for block in _resamples(structure, stored, data, resamples, seed):
        rows = len(next(iter(block.values())).x)
        yield residuals_of(structure, stored.repeat(rows, 0), block, 1)


def _refitted(fits: Iterable[Fitted]) -> Iterator[Block]:
    for fitted in fits:
        if fitted.usable.any():
            stored, data = take((fitted.maximum.stored, fitted.data), fitted.usable)
            yield residuals_of(fitted.structure, stored, data, chunk_for(data))


def _method_for(sample: Sample, method: str) -> str:
    # Left- and interval-censored data do not say when each unit would have been inspected, so none can be simulated.
    return method if "simulation" in sample.scheme.supports else RANDOMISED


def _verdicts(
    structure: Structure, stored: np.ndarray, data: Data, method: str, blocks: Iterable[Block], count: int, seed: int
) -> dict[str, list[Verdict]]:
    for sample in data.values():
        if "residuals" not in sample.scheme.supports:
            raise InputError(f"A test of fit needs independent units, and these data are {sample.scheme.description}.")
    residuals, generator = residuals_of(structure, stored, data, 1), np.random.default_rng(row_key_data(seed, 1)[0])
    methods = {role: _method_for(data[role], method) for role in structure.roles if role in data}
    discrete = {role for role in methods if structure.families[role].is_discrete}
    censored = {role for role in methods.keys() - discrete if "exact" in data[role].columns}
    simulated = [role for role, how in methods.items() if how == BOOTSTRAP or (how == KNOWN and role in censored)]

    def placed(role: str, own: Residuals) -> Residuals:
        return own.filled(generator) if methods[role] == RANDOMISED or role in discrete else own

    resampled = [{r: statistics_of(placed(r, block[r])) for r in simulated} for block in blocks] if simulated else []

    verdicts = {}
    for role, how in methods.items():
        own = residuals[role]
        if own.weight.sum() < 2:
            raise InputError("A test of fit needs at least 2 values in each sample.")
        own = placed(role, own)
        observed, used, failed = {test: float(row[0]) for test, row in statistics_of(own).items()}, 0, 0
        if role in simulated:
            drawn = {test: np.concatenate([[], *(block[role][test] for block in resampled)]) for test in observed}
            p_values = {test: share_as_large(observed[test], drawn[test], count) for test in observed}
            used, failed = count, count - next(iter(drawn.values())).size
        else:
            p_values = known_p_values(own)
        note = " ".join(_notes(data[role], how, bool(structure.coordinates_of(role)), role in discrete))
        verdicts[role] = [Verdict(t, observed[t], float(p_values[t]), how, used, failed, note) for t in observed]
    return verdicts


def is_coarsely_rounded(sample: Sample) -> bool:
    """Whether ties are common enough to raise the statistics by themselves."""
    exact = sample.weight[0] * np.equal(*sample.scheme.limits(sample))[0]
    sizes, count = np.bincount(np.unique(sample.x[0], return_inverse=True)[1], exact), sample.units[0]
    # This is what ties add to the Cramér-von Mises statistic, whose mean is about 0.06 for a fitted family.
    return bool((sizes**3 - sizes).sum() / (12 * count**2) > 0.02)


def _notes(sample: Sample, method: str, estimated: bool, is_discrete: bool) -> Iterator[str]:
    if is_discrete:
        yield "Each value is placed at random within its step of the CDF, so the statistic depends on the seed."
    elif method == RANDOMISED:
        yield _NOTES[RANDOMISED]
    elif "exact" in sample.columns:
        yield "The distance is from the Kaplan-Meier estimate."
    if estimated and method != BOOTSTRAP:
        yield _NOTES[KNOWN]
    if not is_discrete and is_coarsely_rounded(sample):
        yield "Many values are tied, which lowers the p-value. If they were rounded, give them as intervals."
