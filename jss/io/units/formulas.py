"""Whether the units of a limit state's terms agree, as far as the units of its variables are known.

Terms that are added or compared must measure the same thing. If their units differ only in size, one is multiplied by
the factor between them. A number in a term may be that factor already, or have a unit of its own, so such a term is
never changed: it is accepted if the number is about that factor, and otherwise there is a warning.
"""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from jss.arithmetic import Tree, names_in, parse_limit_state, text_of
from jss.errors import InputError
from jss.io.remarks import Remarks
from jss.io.units.conversion import are_convertible, are_equal, as_factor
from jss.io.units.spellings import Unit

_ROOTS = {"sqrt": 1 / 2, "cbrt": 1 / 3, "abs": 1.0}
_COMPARING = ("+", "-", "min", "max", "hypot", "atan2")


class _Term(NamedTuple):
    tree: Tree
    unit: Any = None  # a Pint quantity, 1 for a plain number, or None if it is not known
    shown: str = ""
    number: float | None = None  # the product of the numbers in it, if there are any

    @property
    def has_unit(self) -> bool:
        return bool(self.shown)

    def __str__(self) -> str:
        return f"{text_of(self.tree)} is in {self.shown}"


def in_agreeing_units(formula: str, units: Mapping[str, Unit], remarks: Remarks) -> str:
    """The formula, with any factors that its terms need. `units` has the variables whose unit is known."""
    if not units:
        return formula
    tree, checker = parse_limit_state(formula), _Checker(units, remarks)
    mended = checker.margins(tree)
    for (name, unit), (other, second) in itertools.combinations(units.items(), 2):
        if are_convertible(unit, second) and not are_equal(unit, second) and not {name, other} <= checker.compared:
            remarks.warn(
                "units",
                f"{name} is in {unit.text} and {other} in {second.text}, and neither was converted. Check that the "
                "limit state allows for that.",
            )
    if bare := [name for name in dict.fromkeys(names_in(tree)) if name not in units]:
        remarks.note(
            f"{', '.join(f'{name} is in {unit.text}' for name, unit in units.items())}. The numbers of "
            f"{', '.join(bare)} are used as they stand. To have their units checked too, state them, as with "
            f"--{bare[0]}-unit."
        )
    return formula if mended == tree else text_of(mended)


class _Checker:
    def __init__(self, units: Mapping[str, Unit], remarks: Remarks) -> None:
        self.units, self.remarks = units, remarks
        self.compared: set[str] = set()  # the variables of the terms whose units have been held to each other

    def margins(self, tree: Tree) -> Tree:
        """Only the sign of a whole margin matters, so those of a `min` or `max` may be in any units."""
        if isinstance(tree, tuple) and tree[0] in ("min", "max"):
            return (tree[0], *map(self.margins, tree[1:]))
        return self.term(tree).tree

    def term(self, tree: Tree) -> _Term:
        if isinstance(tree, str):
            unit = as_factor(self.units[tree]) if tree in self.units else None
            return _Term(tree, unit, "" if unit is None else self.units[tree].text)
        if not isinstance(tree, tuple):
            return _Term(tree, 1, number=tree)
        operator, parts = tree[0], list(map(self.term, tree[1:]))
        if operator in _COMPARING:
            return self.sum(operator, parts)
        tree, (first, *_, last) = (operator, *(part.tree for part in parts)), parts * 2
        if any(part.unit is None for part in parts):
            return _Term(tree)
        if operator in ("*", "/"):
            last = _raised(last, 1 if operator == "*" else -1)
            numbers = [part.number for part in (first, last) if part.number is not None]
            shown = (first.shown or "1", _bracketed(parts[1].shown))
            text = (
                first.shown
                if not last.has_unit
                else last.shown
                if operator == "*" and not first.has_unit
                else operator.join(shown)
            )
            return _Term(tree, first.unit * last.unit, text, math.prod(numbers) if numbers else None)
        power = _ROOTS.get(operator, last.number if operator == "^" and not last.has_unit else None)
        return _Term(tree) if power is None else _raised(first, power)._replace(tree=tree)

    def sum(self, operator: str, parts: list[_Term]) -> _Term:
        if not (known := [part for part in parts if part.has_unit]):
            tree = (operator, *(part.tree for part in parts))
            if operator == "-" and tree[1] == 0 and parts[1].unit is not None:  # a negative number
                return _Term(tree, 1, number=-(parts[1].number or 0.0))
            return _Term(tree) if any(part.unit is None for part in parts) else _Term(tree, 1, number=1.0)
        target = known[0]
        is_ratio = target.unit.dimensionless and len({*names_in(target.tree)}) > 1
        if is_ratio and any(part.unit is not None and not part.has_unit and part.number for part in parts):
            target = _Term(1.0, target.unit / target.unit, "no unit")  # as in R / S - 1
        parts = [self.agreeing(part, target) if part.has_unit and part is not target else part for part in parts]
        tree = (operator, *(part.tree for part in parts))
        return _Term(tree) if operator == "atan2" else target._replace(tree=tree)

    def agreeing(self, term: _Term, target: _Term) -> _Term:
        said, has_number = f"{target} and {term}", term.number is not None or target.number is not None
        self.compared |= {*names_in(term.tree), *names_in(target.tree)}
        if term.unit.dimensionality != target.unit.dimensionality:
            if not has_number:
                raise InputError(
                    f"The units of the limit state do not agree: {said}, which jss cannot convert between. Correct "
                    f"the formula, or state the right unit with an option such as --{names_in(term.tree)[0]}-unit."
                )
            self.remarks.warn(
                "units",
                f"The units of the limit state agree only if its numbers have units too: {said}. To have that checked, "
                "make such a number a variable, and state its unit.",
            )
            return term
        factor = float(f"{(term.unit / target.unit).to('').magnitude:.14g}")
        if factor == 1:
            return term
        if not has_number:
            self.remarks.note(f"The units differ ({said}), so {text_of(term.tree)} was multiplied by {factor:.10g}.")
            return term._replace(tree=("*", factor, term.tree))
        written = abs((term.number or 1.0) / (target.number or 1.0))
        if abs(math.log(written / factor)) < min(math.log(2), abs(math.log(written))):
            self.remarks.note(f"The units differ ({said}). The formula's numbers are taken to convert them.")
        else:
            self.remarks.warn(
                "units",
                f"The units of the limit state differ ({said}), and nothing was converted. Unless its numbers allow "
                f"for that already, multiply {text_of(term.tree)} by {factor:.6g}.",
            )
        return term


def _raised(term: _Term, power: float) -> _Term:
    if power == 1:
        return term
    number = None if term.number is None else abs(term.number or 1.0) ** max(min(power, 9), -9)
    return _Term(term.tree, term.unit**power, term.shown and f"{_bracketed(term.shown)}^{power:.3g}", number)


def _bracketed(shown: str) -> str:
    return f"({shown})" if {"*", "/", "^"} & {*shown} else shown
