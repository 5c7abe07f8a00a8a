"""Bring every value to one unit. Pint is loaded only when two units differ."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from jss.errors import InputError
from jss.io.remarks import Remarks
from jss.io.units import Unit

_DIGITS = 14  # 41.8 kN must equal 41800 N, so the last digits of a product are rounded away


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    registry.define("load_cycle = [load_cycles]")  # Pint's own cycle is an angle
    registry.define("item = [items]")
    return registry


def _quantity(unit: Unit) -> Any:
    """One of the unit, or None. A spelling that only Pint knows must be long enough not to match by chance."""
    if not unit.known and not re.fullmatch(r"(?!mPa|tons?$)[A-Za-z_]{3,}(/[A-Za-z_]+(\^[1-4])?)?", unit.text):
        return None
    registry = _registry()
    try:
        if unit.meaning in ("degC", "degF"):
            return registry.Quantity(1.0, unit.meaning)
        return registry.Quantity(registry.parse_expression(unit.meaning if unit.known else unit.text)) * unit.multiple
    except Exception:  # Pint raises many kinds of error for text that is not a unit
        return None


def _pair(unit: Unit, target: Unit) -> tuple[Any, Any]:
    """Beside a force, pounds are a force too."""
    pair = _quantity(unit), _quantity(target)
    if any(each is not None and each.check("[force]") for each in pair):
        unit, target = (replace(each, meaning="lbf") if each.meaning == "lb" else each for each in (unit, target))
        return _quantity(unit), _quantity(target)
    return pair


def are_convertible(unit: Unit, target: Unit) -> bool:
    if unit == target:
        return True
    one, other = _pair(unit, target)
    return one is not None and other is not None and one.dimensionality == other.dimensionality


def are_equal(unit: Unit, target: Unit) -> bool:
    """Whether two spellings name one unit, as N/mm² and MPa do."""
    probe = np.array([1.0, 2.0])
    return are_convertible(unit, target) and np.array_equal(convert(probe, unit, target), probe)


def convert(values: np.ndarray, unit: Unit, target: Unit) -> np.ndarray:
    """The values in the `target` unit, which must be convertible."""
    if unit == target:
        return values
    one, other = _pair(unit, target)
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


def why_not_convertible(unit: Unit, target: Unit) -> str:
    """The end of a message, which says what to do."""
    if not (unit.known and target.known):
        return "jss cannot convert between them. Write all the values in one unit."
    quantities = [each for each in _pair(unit, target) if each is not None]
    if all(any(each.check(kind) for each in quantities) for kind in ("[mass]", "[force]")):
        return "one is a mass and the other a force. If a weight is meant, write its unit as kgf or tf."
    return (
        "they measure different things. Work out both as the same kind of quantity, such as force divided by area,"
        " or correct the unit in the file."
    )


def conversions(units: Mapping[str, Unit], names: Mapping[str, str], remarks: Remarks) -> dict[str, Unit]:
    """The unit that each role must be converted to, which is the first role's. `names` are titles without units."""
    targets: dict[str, Unit] = {}
    for role, unit in units.items():
        first, target = next(iter(units.items()))
        if unit == target:
            continue
        stated = f"{first} in {target.text}, {role} in {unit.text}"
        sure = [each.known and not each.doubtful for each in (unit, target)]
        # `lot_C` and `lot_F`, or `Strength (A)` and `Strength (B)`, are two samples of one quantity.
        labels = not any(sure) and names[role] == names[first] and max(len(unit.text), len(target.text)) == 1
        if not labels and are_convertible(unit, target):
            targets[role] = target
            if are_equal(unit, target):
                continue
            done = f"The file states different units ({stated}), so {role} was converted to {target.text}."
            if any(sure):
                remarks.note(f"{done} Parameters and thresholds are in {target.text}.")
            else:
                remarks.warn("units", f"{done} If these are not units, take them out of the titles.")
        elif all(sure):
            raise InputError(f"The units cannot be compared ({stated}): {why_not_convertible(unit, target)}")
        elif any(sure) or (not labels and not (unit.doubtful and target.doubtful)):
            remarks.warn(
                "units",
                f"The file seems to state different units ({stated}), which jss cannot convert. The numbers were"
                " compared as they stand, so the answer is wrong unless they are in the same unit.",
            )
    return targets
