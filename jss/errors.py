"""The errors and the warning that jss raises on purpose. Each message names the cause and the way out."""

import contextlib
import difflib
import warnings
from collections.abc import Iterable, Iterator
from typing import Any


class JssError(Exception):
    """The base class of the errors that jss raises on purpose. Each message names the cause and the way out.

    Examples
    --------
    >>> import jss
    >>> try:
    ...     jss.Weibull().cdf(1.0)
    ... except jss.JssError as error:
    ...     print(error)
    weibull has no value for shape or scale. Give every parameter a value, or estimate them from data first.
    """


class InputError(JssError, ValueError):
    """The data, model or an option is not valid. It is a `ValueError`, and the command exits with status 2.

    Examples
    --------
    >>> import jss
    >>> try:
    ...     jss.Weibull(shap=2)
    ... except jss.InputError as error:
    ...     print(error)
    Unknown parameter of weibull: 'shap'. Did you mean 'shape'? Choose from: shape, scale.
    """


class EstimationError(JssError, RuntimeError):
    """The input is valid, but the estimate does not exist. It is a `RuntimeError`, and the command exits with status 1.

    Parameters
    ----------
    message
        The cause, and the way out.
    status
        "no_maximum" or "not_converged" if a fit failed, and otherwise None. It is kept as an attribute.

    Examples
    --------
    If no unit has failed, the likelihood rises without end as the rate falls.

    >>> import jss
    >>> survivors = jss.Censored.from_events([50, 50, 50], [0, 0, 0])
    >>> try:
    ...     jss.Model(strength=jss.Exponential()).fit(strength=survivors)
    ... except jss.EstimationError as error:
    ...     print(error.status)
    no_maximum
    """

    def __init__(self, message: str, status: str | None = None) -> None:
        super().__init__(message)
        self.status = status


class JssWarning(UserWarning):
    """A result was returned, but something could make it unsafe. The arguments are kept as attributes.

    Parameters
    ----------
    message
        The warning in words.
    code
        The kind of warning, such as "units". It is what `accept` takes in `verdict`.
    tentative
        Whether it could well be chance, or is harmless in this case. If so, it does not withhold a verdict.

    Examples
    --------
    >>> import jss
    >>> fit = jss.Model(strength=jss.Normal(), stress=jss.Constant(25)).fit(strength=[41.8, 38.6, 43.2, 40.1, 42.5])
    >>> [warning.code for warning in fit.warnings()]
    ['extrapolation']
    """

    def __init__(self, message: str = "", code: str = "other", *, tentative: bool = False) -> None:
        super().__init__(message)
        self.code, self.tentative = code, tentative

    @property
    def message(self) -> str:
        """The warning in words."""
        return str(self)

    def as_tentative(self) -> "JssWarning":
        return JssWarning(self.message, self.code, tentative=True)


@contextlib.contextmanager
def recorded_warnings() -> Iterator[list[JssWarning]]:
    """Collect jss's warnings in place of showing them, whatever the filters say. Others are shown as usual."""
    found: list[JssWarning] = []
    with warnings.catch_warnings():
        usual = warnings.showwarning

        def route(message: Warning | str, *where: Any, **more: Any) -> None:
            if isinstance(message, JssWarning):
                found.append(message)
            else:
                usual(message, *where, **more)

        warnings.simplefilter("always", JssWarning)
        warnings.showwarning = route  # type: ignore[assignment]
        yield found


class DataError(InputError):
    """One observation is not valid. A reader can use `role` and `index` to point at the cell it came from."""

    def __init__(self, role: str, index: int, problem: str, data_set: int | None = None) -> None:
        super().__init__(role, index, problem, data_set)
        self.role, self.index, self.problem, self.data_set = role, index, problem, data_set

    def __str__(self) -> str:
        batch = "" if self.data_set is None else f", data set {self.data_set}"
        return f"{self.role}{batch}, row {self.index + 1} (index {self.index}): {self.problem}"


def unknown(kind: str, word: object, choices: Iterable[str]) -> InputError:
    """The error for a word that is not among `choices`, with the nearest one suggested."""
    names = list(choices)
    close = difflib.get_close_matches(str(word).lower(), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    listing = f" Choose from: {', '.join(names)}." if names else " There is none to choose from."
    return InputError(f"Unknown {kind} {word!r}.{hint}{listing}")
