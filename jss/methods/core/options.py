"""The options that methods take. Importing this does not import JAX."""

import numbers
from dataclasses import dataclass
from typing import Any

from jss.errors import InputError, unknown
from jss.methods.core.losses import SQUARED, read_loss

BOUNDS = ("two-sided", "lower", "upper")
INFORMATION = ("observed", "expected")
INTERVALS = ("hpd", "equal-tailed")
KERNELS = ("auto", "independence", "mixture", "nuts", "gibbs")
EFFORTS = ("full", "quick")

_COUNTS = {"resamples": (20, 10**7), "chains": (1, 256), "draws": (8, 10**6), "warmup": (0, 10**7), "thin": (1, 10**4)}


def check_choice(kind: str, word: Any, choices: tuple[str, ...]) -> None:
    """Refuse a word that is not one of the choices."""
    if not isinstance(word, str) or word not in choices:
        raise unknown(kind, word, choices)


def effort_for(asked: str | None, single: bool) -> str:
    return ("full" if single else "quick") if asked is None else asked


@dataclass(frozen=True)
class Options:
    """Settings for the methods. MCMC settings that are None get values that suit the kernel and the effort.

    `effort` is the one setting whose default differs with the job: "full" for a lone data set, and else "quick". It
    decides the Monte Carlo error of a posterior, and nothing else.
    """

    level: float = 0.95
    bound: str = "two-sided"
    information: str = "observed"
    resamples: int = 2000
    interval: str = "hpd"
    kernel: Any = "auto"  # or a NumPyro kernel class
    chains: int | None = None
    draws: int | None = None
    warmup: int | None = None
    thin: int | None = None
    loss: Any = SQUARED  # or a user's function
    effort: str = "quick"

    def __post_init__(self) -> None:
        if not isinstance(self.level, numbers.Real) or not 0 < self.level < 1:
            raise InputError(f"level must be between 0 and 1, such as 0.95, not {self.level!r}.")
        for name, choices in {
            "bound": BOUNDS,
            "information": INFORMATION,
            "interval": INTERVALS,
            "effort": EFFORTS,
        }.items():
            check_choice(name, getattr(self, name), choices)
        if hasattr(self.kernel, "sample") and not callable(self.kernel):
            raise InputError(f"Give the kernel class itself, as in kernel={type(self.kernel).__name__}.")
        if not callable(self.kernel):
            check_choice("kernel", self.kernel, KERNELS)
        if not callable(self.loss):
            self.__dict__["loss"] = loss.spec if (loss := read_loss(self.loss)) else SQUARED
        for name, (least, most) in _COUNTS.items():
            count = getattr(self, name)
            if count is None and name != "resamples":
                continue
            if isinstance(count, bool) or not isinstance(count, numbers.Integral) or not least <= int(count) <= most:
                raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {count!r}.")

    @property
    def tails(self) -> tuple[float | None, float | None]:
        """The probability below the lower and below the upper limit. The open end of a one-sided bound is None."""
        if self.bound == "two-sided":
            return (1 - self.level) / 2, (1 + self.level) / 2
        return (1 - self.level, None) if self.bound == "lower" else (None, self.level)
