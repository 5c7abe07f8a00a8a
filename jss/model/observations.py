"""Users' observations, and the checks on every value. Importing this does not import JAX."""

import numbers
import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from jss.errors import DataError, InputError, JssWarning
from jss.formula import label_of, labels_of

_MOST_COUNT = 1e15  # whole numbers are exact in float64 well beyond this
MISSING = ("", "None", "nan", "<NA>", "NaT")  # what an empty cell becomes as text
_INFINITE = "the value is infinite. Correct it, or give a unit that never failed as censored at its last known value."


def _is_traced(values: Any) -> bool:
    """Whether an array belongs to a JAX transformation. None can if JAX has not been imported."""
    return isinstance(values, getattr(sys.modules.get("jax.core"), "Tracer", ()))


def _refuse_traced(role: str, *arrays: Any) -> None:
    if any(map(_is_traced, arrays)):
        raise InputError(
            f"{role} is traced by jit, grad or vmap. Only model.log_likelihood, mle and to_numpyro take traced data, "
            "as plain arrays or Censored. Make other data outside the transformation."
        )


def refuse_first(bad: np.ndarray, role: str, problem: Callable[[tuple[int, ...]], str]) -> None:
    if bad.any():
        place = tuple(int(i) for i in np.argwhere(bad)[0])
        others = int(bad.sum()) - 1
        more = f" ({others} more like it.)" if others else ""
        raise DataError(role, place[-1], problem(place) + more, place[0] if bad.ndim == 2 else None)


def _from_table(table: Any, role: str) -> Any:
    """A DataFrame of one column is one sample. Several are a batch, with a warning if they look like variables."""
    names = list(table.columns)
    if len(names) == 1:
        return table[names[0]]
    if all(isinstance(name, str) for name in names) and len(table) > len(names) > 1:
        warnings.warn(
            JssWarning(
                f"{role} is a table with the columns {', '.join(names[:6])}, so each of its {len(table)} rows is taken "
                "as a data set. For one sample, give one column. For a batch, give an array to silence this.",
                "layout",
            ),
            stacklevel=6,
        )
    return table


def as_numbers(values: Any, role: str) -> np.ndarray:
    """A read-only float64 copy with one or two axes, or an error that points at what is wrong."""
    _refuse_traced(role, values)
    if hasattr(values, "columns"):
        values = _from_table(values, role)
    try:
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of {role} differ in length. A batch needs data sets of one size.") from None
    if array.ndim not in (1, 2):
        raise InputError(
            f"{role} must be a list of values, or a batch with one data set in each row, but it has {array.ndim} axes."
        )
    if array.dtype.kind not in "iuf":
        cells = np.asarray(values, object)
        is_number = np.frompyfunc(lambda x: isinstance(x, numbers.Number) and not isinstance(x, bool | complex), 1, 1)
        bad = ~is_number(cells).astype(bool) | (array.dtype.kind in "Mm")
        refuse_first(bad, role, lambda at: f"{cells[at]!r} is not a number. Correct or remove it.")
    array = np.array(array, np.float64)
    array.flags.writeable = False
    return array


def _with_outcomes(values: Any, outcomes: Any, name: str, kind: str) -> tuple[Any, Any, Any]:
    """Checked values, whether each one's outcome is a failure, and the `where` that suits them."""
    values = values if _is_traced(values) else as_numbers(values, name)
    if not _is_traced(codes := outcomes):
        codes = as_numbers(np.asarray(outcomes, int) if np.asarray(outcomes).dtype == bool else outcomes, kind)
    if values.shape != codes.shape:
        raise InputError(f"{name} and {kind} must have the same shape, not {values.shape} and {codes.shape}.")
    wrong = (codes != 0) & (codes != 1)
    if not _is_traced(wrong):
        refuse_first(wrong, kind, lambda at: f"{codes[at]:g} is neither 1 nor 0.")
    where = (sys.modules["jax.numpy"] if _is_traced(wrong) or _is_traced(values) else np).where
    return where(wrong, np.nan, values), codes == 1, where  # a traced code cannot be refused, so it makes a NaN


def checked_labels(batch: Any, rows: int) -> np.ndarray:
    """A read-only label for each row, as numbers if all are numbers, and else as texts."""
    cells = np.asarray(batch, object)
    if cells.shape != (rows,):
        raise InputError(f"batch must have a label for each of the {rows} values, but its shape is {cells.shape}.")
    texts = np.array([str(cell).strip() for cell in cells])
    missing = np.isin(texts, MISSING)
    refuse_first(missing, "batch", lambda _: "the label is missing. Fill it in, or remove the row.")
    labels = np.array(cells.tolist()) if all(isinstance(cell, numbers.Real) for cell in cells) else texts
    labels.flags.writeable = False
    return labels


def _cells(given: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    """A read-only column: of floats if it holds only numbers and gaps, and else of texts."""
    _refuse_traced(name, given)
    cells = np.asarray(given) if hasattr(given, "dtype") else np.asarray(given, object)
    if cells.shape not in ((), shape):
        raise InputError(f"{name} must have a cell for each of the {shape[-1]} values, but its shape is {cells.shape}.")
    if np.ma.isMaskedArray(given):
        cells = np.where(np.ma.getmaskarray(given), None, cells.astype(object))  # type: ignore[call-overload]
    if (cells := np.broadcast_to(cells, shape).ravel()).dtype.kind not in "iuf":
        texts = np.array([label_of(cell) for cell in cells])
        is_number = np.array([isinstance(cell, numbers.Real) and not isinstance(cell, bool) for cell in cells])
        cells = (
            np.where(is_number, cells, np.nan)
            if is_number.any() and (is_number | np.isin(texts, MISSING)).all()
            else texts
        )
    column = (cells.copy() if cells.dtype.kind == "U" else cells.astype(float)).reshape(shape)
    column.flags.writeable = False
    return column


def checked_covariates(table: Any, rows: int) -> dict[str, np.ndarray]:
    """Each column of a table, with a cell for each row. What is in the cells is checked if a formula reads them."""
    if getattr(table, "ndim", 0) == 1 and getattr(table, "name", None) is not None:  # a Series
        table = {table.name: table}
    if not (isinstance(table, Mapping) or hasattr(table, "columns")):
        raise InputError('covariates must be a DataFrame, or a dict of columns such as {"celsius": [150, 150, 190]}.')
    names = list(getattr(table, "columns", table))
    if len({*map(str, names)}) < len(names):
        raise InputError("Two columns of the covariates have one name. Rename or drop one.")
    return {str(name): _cells(table[name], f"The covariate {name}", (rows,)) for name in names}


def _check_alignment(values: Any, *others: Any) -> None:
    """Rows are matched by position, so refuse pandas objects whose labels show them to be in different orders."""
    given = (values, *others) if getattr(values, "ndim", 0) == 1 else others
    labels = [each.index for each in given if hasattr(each, "iloc")]
    for index in labels[1:]:
        if len(index) == len(labels[0]) and not index.equals(labels[0]) and index.isin(labels[0]).all():
            raise InputError("The values and their conditions have the same rows in different orders. Sort them alike.")


@dataclass(frozen=True, eq=False, repr=False)
class Censored:
    """Observations known only to lie between two limits. They go wherever a sample does.

    Equal limits are an exact value. `upper = inf` is right-censored (it had not failed by `lower`), `lower = -inf` is
    left-censored, and anything else is an interval.

    Parameters
    ----------
    lower, upper
        Each unit's limits. Both may be batches, with one data set in each row.

    Attributes
    ----------
    counts
        How many observations are "exact", and "right"-, "left"- and "interval"-censored.

    Raises
    ------
    InputError
        If the shapes differ, a limit is NaN, `lower` is above `upper`, or neither is finite.

    Examples
    --------
    >>> import jss
    >>> from math import inf
    >>> jss.Censored(lower=[41.8, 45.0, -inf, 38.0], upper=[41.8, inf, 35.0, 40.0])
    Censored(1 exact, 1 right, 1 left, 1 interval)
    """

    lower: np.ndarray
    upper: np.ndarray

    def __post_init__(self) -> None:
        lower, upper = (x if _is_traced(x) else as_numbers(x, name) for name, x in vars(self).items())
        if lower.shape != upper.shape:
            raise InputError(f"lower and upper must have the same shape, not {lower.shape} and {upper.shape}.")
        self.__dict__.update(lower=lower, upper=upper)
        if _is_traced(lower) or _is_traced(upper):
            return
        advice = "Use -inf or inf for a limit that is not known."
        refuse_first(np.isnan(lower) | np.isnan(upper), "Censored", lambda _: f"a limit is NaN. {advice}")
        refuse_first(lower > upper, "Censored", lambda at: f"lower ({lower[at]:g}) is above upper ({upper[at]:g}).")
        refuse_first(
            np.isinf(lower) & np.isinf(upper), "Censored", lambda _: "neither limit is finite. Remove the row."
        )

    @classmethod
    def unchecked(cls, _: Any, limits: Any) -> Self:
        made = object.__new__(cls)
        made.__dict__.update(lower=limits[0], upper=limits[1])
        return made

    @classmethod
    def from_events(cls, values: Any, events: Any) -> Self:
        """Right-censored data, from values and whether each is a failure.

        Parameters
        ----------
        values
            The time or load at which each unit failed, or was last seen whole.
        events
            1 or True for a failure, and 0 or False for a unit that survived.

        Returns
        -------
        Censored

        Raises
        ------
        InputError
            If the shapes differ, a value is not finite, or an event is neither 1 nor 0.

        Examples
        --------
        >>> import jss
        >>> jss.Censored.from_events([20, 50, 60, 60], [1, 1, 0, 0])
        Censored(2 exact, 2 right)
        """
        values, failed, where = _with_outcomes(values, events, "values", "events")
        return cls(values, where(failed, values, np.inf))

    @classmethod
    def from_trials(cls, levels: Any, failed: Any) -> Self:
        """Go/no-go data, as from a staircase test: each specimen is tried at one level, and fails or not.

        A failure shows only that its strength is at most that level, and a survivor that it is higher.

        Parameters
        ----------
        levels
            The load that each specimen was tried at.
        failed
            1 or True for each that failed, and 0 or False for each that survived.

        Returns
        -------
        Censored

        Raises
        ------
        InputError
            If the shapes differ, a level is not finite, or an outcome is neither 1 nor 0.

        Examples
        --------
        >>> import jss
        >>> jss.Censored.from_trials([300, 280, 300, 320], [1, 0, 0, 1])
        Censored(2 right, 2 left)
        """
        levels, failed, where = _with_outcomes(levels, failed, "levels", "failed")
        if where is np.where:
            refuse_first(~np.isfinite(levels), "levels", lambda _: "it is missing or infinite. Correct or remove it.")
        return cls(where(failed, -np.inf, levels), where(failed, levels, np.inf))

    @property
    def counts(self) -> dict[str, int]:
        """How many observations are exact, and right-, left- and interval-censored."""
        kinds = {"exact": self.lower == self.upper, "right": np.isinf(self.upper), "left": np.isinf(self.lower)}
        counts = {kind: int(which.sum()) for kind, which in kinds.items()}
        return counts | {"interval": self.lower.size - sum(counts.values())}

    def __len__(self) -> int:
        return len(self.lower)

    def __repr__(self) -> str:
        return f"Censored({', '.join(f'{count} {kind}' for kind, count in self.counts.items() if count)})"


@dataclass(frozen=True, eq=False, repr=False)
class Observed:
    """Values with how they came to be observed. They go wherever a sample does.

    `count` and the truncation limits are each one number, or one for each value. Many data sets share them.

    Parameters
    ----------
    values
        Plain or `Censored` values, or many data sets with one in each row.
    count
        How many units each value stands for.
    truncated_below, truncated_above
        Only units above the first and below the second could have been seen, as after a proof test.
    scheme
        A `Scheme`, for values that were gathered in some other way than as independent units.
    batch
        Each value's lot or heat, as a number or a text. It makes the answer that for a part from a new one.
    covariates
        A DataFrame, or a dict of columns, with the conditions of each value. A `Regression` reads them.
    size
        Each specimen's length, area or volume. It is the weakest of that many units, and the family is that of one.
    mode
        For `CompetingRisks` or `Mixture`, the name of each failure's part. None, "" or "?" is unknown, and "a|b" is
        one of those two. The label of a survivor counts only in a mixture. Many data sets may have a row each.

    Raises
    ------
    InputError
        If a value is missing or could not have been seen, a count is not a whole number, or the lengths differ.

    Examples
    --------
    Only units that outlived 10 hours were recorded, and on average they lasted 7 more.

    >>> import jss
    >>> data = jss.Observed([12, 16, 24], count=[1, 2, 1], truncated_below=10)
    >>> fit = jss.Model(strength=jss.Exponential()).fit(strength=data)
    >>> fit.n["strength"], round(1 / fit.params["strength.rate"], 3)
    (4, 7.0)
    """

    values: np.ndarray | Censored
    _: KW_ONLY
    count: Any = None
    truncated_below: Any = None
    truncated_above: Any = None
    scheme: Any = None
    batch: Any = None
    covariates: Any = None
    size: Any = None
    mode: Any = None

    def __post_init__(self) -> None:
        if isinstance(self.values, Observed):
            raise InputError("These values are already Observed. Give all that is known of them in one Observed.")
        _check_alignment(self.values, self.covariates, self.size, self.mode)
        self.__dict__["values"] = _plain(self.values, "Observed")
        for name in ("count", "truncated_below", "truncated_above", "size"):
            self.__dict__[name] = self._column(name)
        rows = limits_of(self.values)[0].shape[-1]
        if self.covariates is not None:
            self.__dict__["covariates"] = checked_covariates(self.covariates, rows)
        if self.mode is not None:
            shape = limits_of(self.values)[0].shape if np.ndim(np.asarray(self.mode, object)) == 2 else (rows,)
            self.__dict__["mode"] = labels_of(_cells(self.mode, "mode", shape))
        if (size := self.size) is not None:
            refuse_first((size <= 0) | np.isinf(size), "size", lambda at: f"{size[at]:g} is not a positive size.")
        if self.batch is not None:
            self.__dict__["batch"] = checked_labels(self.batch, limits_of(self.values)[0].shape[-1])
        if (count := self.count) is not None:
            whole = (count >= 0) & (count <= _MOST_COUNT) & (count == np.floor(count))
            refuse_first(~whole, "count", lambda at: f"{count[at]:g} is not a whole number of units, from 0 to 1e15.")
            if not count.any():
                raise InputError("Every count is 0, so there are no units. Check the counts.")
        (lower, upper), (below, above) = limits_of(self.values), window_of(self)
        lower, upper, below, above = np.broadcast_arrays(lower, upper, below, above)
        refuse_first(
            below >= above, "Observed", lambda at: f"nothing lies above {below[at]:g} and below {above[at]:g}."
        )
        unseen = np.where(lower == upper, (lower < below) | (upper > above), (upper <= below) | (lower >= above))
        refuse_first(
            unseen & (counts_of(self) > 0),
            "Observed",
            lambda at: (
                f"{upper[at] if upper[at] <= below[at] else lower[at]:g} lies outside the range that could be seen, "
                f"{below[at]:g} to {above[at]:g}. Correct the value or the truncation."
            ),
        )

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        parts = [repr(self.values) if isinstance(self.values, Censored) else f"{self.values.shape[-1]} rows"]
        parts += [f"{units_of(self):,} units"] * (self.count is not None)
        parts += [] if self.batch is None else [f"{np.unique(self.batch).size} batches"]
        parts += [f"with {name}" for name in ("covariates", "size", "mode") if getattr(self, name) is not None]
        parts += [f"truncated {side}" for side in ("below", "above") if getattr(self, f"truncated_{side}") is not None]
        return f"Observed({', '.join(parts if self.scheme is None else [*parts, repr(self.scheme)])})"

    def _column(self, name: str) -> np.ndarray | None:
        if (given := getattr(self, name)) is None:
            return None
        _refuse_traced(name, given)
        rows = limits_of(self.values)[0].shape[-1]
        column = as_numbers(np.full(rows, given) if np.ndim(given) == 0 else given, name)
        if column.shape != (rows,):
            raise InputError(f"{name} must be one number, or one for each of the {rows} values, not {column.shape}.")
        refuse_first(np.isnan(column), name, lambda _: "it is missing (NaN). Fill it in.")
        return column


Observations = np.ndarray | Censored | Observed


def limits_of(observations: Any) -> tuple[np.ndarray, np.ndarray]:
    """Each row's lower and upper limit, which are equal for an exact value."""
    values = observations.values if isinstance(observations, Observed) else observations
    return (values.lower, values.upper) if isinstance(values, Censored) else (np.asarray(values, float),) * 2


def counts_of(observations: Any) -> np.ndarray:
    """How many units each row stands for."""
    count = observations.count if isinstance(observations, Observed) else None
    return np.ones(limits_of(observations)[0].shape[-1]) if count is None else count


def batches_of(observations: Any) -> np.ndarray | None:
    """Each row's batch, if they were given."""
    return observations.batch if isinstance(observations, Observed) else None


def units_of(observations: Any) -> int:
    """The sample size."""
    return int(counts_of(observations).sum())


def window_of(observations: Any) -> tuple[np.ndarray, np.ndarray]:
    """For each row, the range within which a unit could have been seen."""
    ends = (observations.truncated_below, observations.truncated_above) if isinstance(observations, Observed) else ()
    below, above = ends or (None, None)
    everywhere = np.full(limits_of(observations)[0].shape[-1], np.inf)
    return -everywhere if below is None else below, everywhere if above is None else above


def _plain(values: Any, role: str) -> np.ndarray | Censored:
    if isinstance(values, Censored):
        _refuse_traced(role, values.lower, values.upper)
        values = values if (values.lower != values.upper).any() else values.lower
    else:
        values = as_numbers(values, role)
        refuse_first(np.isnan(values), role, lambda _: "the value is missing (NaN). Correct or remove it.")
        refuse_first(np.isinf(values), role, lambda _: _INFINITE)
    if not limits_of(values)[0].size:
        raise InputError(f"{role} has no values. Give it some data.")
    return values


def observed(given: Mapping[str, Any]) -> dict[str, Observations]:
    """Each role's checked data, all of them single samples or all batches of one length."""
    data = {role: values if isinstance(values, Observed) else _plain(values, role) for role, values in given.items()}
    shapes = {role: limits_of(values)[0].shape for role, values in data.items()}
    if len({shape[:-1] for shape in shapes.values()}) > 1:
        listing = ", ".join(f"{role} is {shape}" for role, shape in shapes.items())
        raise InputError(f"The roles must all be single samples, or batches with equally many rows, but {listing}.")
    return data


def is_single(data: Mapping[str, Observations]) -> bool:
    return limits_of(next(iter(data.values())))[0].ndim == 1
