"""Decide from the roles' units which samples to convert, and say so wherever that is in doubt."""

from collections.abc import Collection, Mapping

from jss.errors import InputError
from jss.io.remarks import Remarks
from jss.io.units.conversion import are_convertible, are_equal, is_load, why_not_convertible
from jss.io.units.spellings import Unit
from jss.io.units.titles import Title

_AS_THEY_STAND = "The numbers were compared as they stand, so the answer is wrong unless they are in the same unit."


def conversions(titles: Mapping[str, Title], stated: Collection[str], remarks: Remarks) -> dict[str, Unit]:
    """The unit that each role must be converted to, which is the first role's.

    `titles` has each role's name, and its unit wherever that was found. The user gave the units of the `stated` roles.
    """
    ask = f"State the units with {' and '.join(f'--{role}-unit' for role in titles)}, or with --unit if they are one."
    first = min(titles, key=lambda role: titles[role].unit is None)
    targets: dict[str, Unit] = {}
    for role, title in titles.items():
        unit, target = title.unit, titles[first].unit
        if role == first or (unit is not None and unit == target):
            continue
        if unit is None or target is None:
            if doubt := _doubt_of_sharing(first, titles[first], role, title, first in stated):
                remarks.warn("units", f"{doubt} {_AS_THEY_STAND} {ask}")
            continue
        both, same_name = (unit, target), title.name.casefold() == titles[first].name.casefold()
        said = f"{first} in {target.text}, {role} in {unit.text}"
        sure = [each.known and not each.doubtful for each in both]
        # `lot_C` and `lot_F`, or `Strength (A)` and `Strength (B)`, are two samples of one quantity.
        if not any(sure) and same_name and max(len(unit.text), len(target.text)) == 1:
            continue
        # `(1000 h)` and `(10000 h)` may be factors, or the ages of two sets of specimens.
        maybe_conditions = unit.meaning == target.meaning and all(u.incidental and u.multiple != 1 for u in both)
        if maybe_conditions and same_name:
            remarks.warn("units", f"The titles may state units ({said}) or test conditions. {_AS_THEY_STAND} {ask}")
        elif are_convertible(unit, target):
            targets[role] = target
            if are_equal(unit, target):
                continue
            done = f"The units differ ({said}), so {role} was converted to {target.text}."
            if any(sure) and not (maybe_conditions and not is_load(unit)):
                remarks.note(f"{done} Parameters and thresholds are in {target.text}.")
            else:
                remarks.warn("units", f"{done} These words may not be units. {ask}")
        elif any(each.incidental and each.known for each in both) and all(each.meaning for each in both):
            continue
        elif all(r in stated or (each.sure and each.meaning) for r, each in zip((role, first), both)):
            raise InputError(f"The units cannot be compared ({said}): {why_not_convertible(unit, target)}")
        elif not (unit.doubtful and target.doubtful):
            # Beside MPa, the end of `load_min` or `lot_A` is hardly a unit.
            label = any(each.doubtful and (each.text == "min" or each.text.isupper()) for each in both)
            remarks.warn(
                "units",
                f"The file seems to state different units ({said}), which jss cannot convert. {_AS_THEY_STAND} {ask}",
                tentative=label,
            )
    return targets


def _doubt_of_sharing(first: str, known: Title, role: str, bare: Title, stated: bool) -> str | None:
    """A role with no unit is assumed to share the other role's. Return a reason to doubt that, or None."""
    unit = known.unit
    if unit and stated:
        return f"{first.capitalize()} is in {unit.text}, but {role} has no unit."
    if unit and unit.multiple != 1 and not unit.incidental:
        return f"The title of {first} has a factor ({unit.text}), and that of {role} has no unit."
    # Under one name, as in `strength_1_MPa` and `strength_2_ksi`, the endings are taken as test conditions. Under
    # different names, as in `strength_1_MPa` and `stress_2_ksi`, they may be units.
    alike = known.name.casefold().split(" ")[0].split("_")[0] == bare.name.casefold().split(" ")[0].split("_")[0]
    others = [unit] if unit else [] if alike else known.passed_over
    others = [each for each in others if each.sure]
    for word in bare.passed_over:
        for other in others if not word.doubtful else ():
            if (
                word != other
                and are_convertible(word, other)
                and not are_equal(word, other)
                and (unit or is_load(word))
            ):
                return f"The title of {role} has {word.text}, which was not taken for its unit, beside {other.text}."
    return None
