"""Quantities: functions of the distributions of strength, stress and an upper limit."""

from typing import Any

from jss.errors import InputError
from jss.quantities.base import Evaluation, Quantity
from jss.quantities.between import Between
from jss.quantities.custom import Custom
from jss.quantities.k_out_of_n import KOutOfN
from jss.quantities.limit_state.quantity import LimitState
from jss.quantities.mode_share import ModeShare
from jss.quantities.parameter import Parameter
from jss.quantities.quantile import Quantile
from jss.quantities.reliability import Conditional, Reliability
from jss.quantities.remaining import MeanRemaining, RemainingCdf, RemainingPdf
from jss.quantities.required_factor import RequiredFactor
from jss.quantities.system import System

__all__ = [
    "QUANTITIES",
    "Between",
    "Conditional",
    "Custom",
    "Evaluation",
    "KOutOfN",
    "LimitState",
    "ModeShare",
    "Parameter",
    "Quantile",
    "Quantity",
    "Reliability",
    "RequiredFactor",
    "System",
    "as_quantity",
]

QUANTITIES: dict[str, type[Quantity]] = {
    kind.name: kind
    for kind in (
        Reliability,
        Conditional,
        Between,
        MeanRemaining,
        RemainingCdf,
        RemainingPdf,
        KOutOfN,
        System,
        LimitState,
        ModeShare,
        Quantile,
        RequiredFactor,
        Parameter,
    )
}


def as_quantity(quantity: Any) -> Quantity:
    """What a `quantity=` argument means: reliability for None, and a `Custom` quantity for a bare function."""
    if quantity is None:
        return Reliability()
    if isinstance(quantity, type) and issubclass(quantity, Quantity):
        raise InputError(f"The quantity must be an instance. Write {quantity.__name__}(...), with the parentheses.")
    return quantity if isinstance(quantity, Quantity) else Custom(quantity)
