"""Bring every value to one unit. Pint is loaded only when two units differ."""

import math
import re
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from jss.io.units.spellings import Unit
from jss.io.units.vocabulary import UNCLEAR

_DIGITS = 14  # 41.8 kN must equal 41800 N, so the last digits of a product are rounded away


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("load_cycle = [load_cycles]")  # Pint's own cycle is an angle
    registry.define("item = [items]")
    registry.define("unstated = [unstated]")  # of a title that gives a factor alone
    for scale in ("degC", "degF"):  # no factor converts a scale with a zero of its own
        registry.define(f"{scale}_scale = [{scale}]")
    return registry


def _quantity(unit: Unit) -> Any:
    """The unit as a Pint quantity, or None. A spelling that only Pint knows needs 3 letters, so as not to match by
    chance.
    """
    if not unit.known and (
        not re.fullmatch(r"[A-Za-z_]{3,}(/[A-Za-z_]+(\^[1-4])?)?", unit.text)
        or any(map(UNCLEAR.fullmatch, unit.text.split("/")))
    ):
        return None
    registry = _registry()
    try:
        if unit.meaning in ("degC", "degF") and unit.multiple == 1:
            return registry.Quantity(1.0, unit.meaning)
        text = unit.meaning or "unstated" if unit.known else unit.text
        return _in_cycles(registry.Quantity(registry.parse_expression(text)) * unit.multiple)
    except Exception:  # Pint raises many kinds of error for text that is not a unit
        return None


def _in_cycles(quantity: Any) -> Any:
    """A revolution is a cycle, and a frequency counts cycles. To Pint a hertz is a radian a second."""
    registry = _registry()
    if angles := dict(quantity.to_root_units().unit_items()).get("radian"):
        return quantity.to_root_units() * (registry.load_cycle / (2 * math.pi * registry.radian)) ** angles
    return quantity * registry.load_cycle if quantity.check("1/[time]") else quantity


def _readings(unit: Unit) -> list[Any]:
    """What a unit may mean, the likeliest first. Pounds may be a weight, and so may the kilograms of kg/mm²."""
    readings = []
    for meaning in dict.fromkeys((unit.meaning, unit.otherwise or unit.meaning)):
        if (quantity := _quantity(replace(unit, meaning=meaning))) is not None:
            readings.append(quantity)
            if re.search(r"\b(lb|oz)\b", meaning) or ("*" in meaning and re.search(r"\b(k?g|tonne)\b", meaning)):
                readings.append(quantity * _registry().gravity)
    return readings


def _pair(unit: Unit, target: Unit) -> tuple[Any, Any] | None:
    """The two units as Pint quantities, in the first of their possible meanings that have the same dimensions."""
    # An angular speed in s⁻¹ is in radians a second, and a speed of rotation in s⁻¹ is in revolutions.
    if any("radian" in one.meaning and other.meaning == "(s)**-1" for one, other in ((unit, target), (target, unit))):
        return None
    pairs = product(_readings(unit), _readings(target))
    return next((pair for pair in pairs if pair[0].dimensionality == pair[1].dimensionality), None)


def as_factor(unit: Unit) -> Any:
    """The unit as a Pint quantity that can be multiplied, or None. Pounds are taken as a weight."""
    if unit.meaning in ("degC", "degF"):
        return _registry().Quantity(1.0, f"{unit.meaning}_scale")
    readings = _readings(replace(unit, otherwise=""))
    return readings[-1] if readings else None


def is_load(unit: Unit) -> bool:
    """Whether the unit is of force or of stress."""
    return any(each.check("[force]") or each.check("[pressure]") for each in _readings(unit))


def are_convertible(unit: Unit, target: Unit) -> bool:
    return unit == target or _pair(unit, target) is not None


def are_equal(unit: Unit, target: Unit) -> bool:
    """Whether two spellings name one unit, as N/mm² and MPa do."""
    probe = np.array([1.0, 2.0])
    return are_convertible(unit, target) and np.array_equal(convert(probe, unit, target), probe)


def convert(values: np.ndarray, unit: Unit, target: Unit) -> np.ndarray:
    """The values in the `target` unit, which must be convertible."""
    if unit == target:
        return values
    one, other = _pair(unit, target)  # type: ignore[misc]
    zero, thousand = (
        _registry().Quantity(x * one.magnitude, one.units).to(other.units).magnitude / other.magnitude for x in (0, 1e3)
    )
    slope = (thousand - zero) / 1e3
    if zero == 0 and math.isclose(slope, 1, rel_tol=1e-12):
        return values
    with np.errstate(all="ignore"):
        exact = values * slope + zero
        scale = 10.0 ** (_DIGITS - np.ceil(np.log10(np.abs(values * slope) + abs(zero))))
        rounded = np.round(exact * scale) / scale
    return np.where(np.isfinite(rounded), rounded, exact)


def convert_difference(values: np.ndarray, unit: Unit, target: Unit) -> np.ndarray:
    """Convert a difference, such as an sd, to which the offset of a temperature scale does not apply."""
    return convert(values, unit, target) - convert(np.zeros(1), unit, target)


def why_not_convertible(unit: Unit, target: Unit) -> str:
    """The end of a message, which says what to do."""
    if not (unit.known and target.known):
        return "jss cannot convert between them. Write all the values in one unit."
    quantities = [each for one in (unit, target) for each in _readings(one)[:1]]
    if len(quantities) == 2 and quantities[0].dimensionality == quantities[1].dimensionality:
        return "s⁻¹ may count radians or revolutions. Say which with --unit, as rad/s or Hz."
    if all(any(each.check(kind) for each in quantities) for kind in ("[mass]", "[force]")):
        return "one is a mass and the other a force. If a weight is meant, write its unit as kgf or tf."
    return (
        "they measure different things. Work out both as the same kind of quantity, such as force divided by area,"
        " or state the right unit with an option such as --stress-unit."
    )
