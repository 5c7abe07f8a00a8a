"""Model formulas in Wilkinson's notation, such as `arrhenius(celsius) * lot`. This imports neither JAX nor pandas.

    formula = [ "~" ] product { ( "+" | "-" ) product }        crossed = factor { ":" factor }
    product = crossed { "*" crossed }                          factor  = column | call | "(" formula ")" | "0" | "1"

A call's argument is arithmetic on columns and numbers. The text is parsed into a tree and never run as Python, as
formulaic and patsy would run it, so a formula may come from a file that someone else wrote.
"""

import itertools
import numbers
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from jss.arithmetic import Arithmetic, Tree, names_in
from jss.errors import InputError, unknown

INTERCEPT = "intercept"
Table = Mapping[str, np.ndarray]  # columns of floats, or of texts

_KELVIN_PER_EV, _ZERO_CELSIUS = 11604.518, 273.15
_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "arrhenius": lambda c: np.where(c > -_ZERO_CELSIUS, _KELVIN_PER_EV / (c + _ZERO_CELSIUS), np.nan),
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "abs": np.abs,
    "I": np.positive,
}
_OPERATORS: dict[str, Any] = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
_NOT_CELSIUS = {
    r"(^|[\W_])(kelvins?|k)\W*$|kelvin": "arrhenius({} - 273.15)",
    r"(^|[\W_])(deg_?)?f\W*$|fahrenheit": "arrhenius(({} - 32) / 1.8)",
}
_MOST_COLUMNS = 100


class Factor(NamedTuple):
    text: str
    tree: Tree
    is_category: bool = False  # by `C(...)`. A column of texts is one in any case.


Term = tuple[Factor, ...]


@dataclass(frozen=True)
class Formula:
    """A sum of terms, each a product of factors. The intercept is the term with none.

    `levels` has each category's labels, once data have shown them. The first is the reference.
    """

    text: str
    terms: tuple[Term, ...]
    offsets: tuple[Factor, ...] = ()
    levels: tuple[tuple[str, tuple[str, ...]], ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of the data that it reads."""
        factors = (*itertools.chain(*self.terms), *self.offsets)
        return tuple(dict.fromkeys(name for factor in factors for name in names_in(factor.tree)))

    @property
    def categories(self) -> tuple[str, ...]:
        declared = (factor.tree for term in self.terms for factor in term if factor.is_category)
        return tuple(dict.fromkeys([*declared, *dict(self.levels)]))

    @property
    def names(self) -> tuple[str, ...]:
        """A name for each coefficient."""
        return tuple(self._coding())

    def with_levels(self, table: Table) -> Self:
        """The formula with the labels that its categories have in these data, unless it has some already."""
        levels = dict(self.levels)
        for factor in itertools.chain(*self.terms):
            name = factor.tree
            if isinstance(name, str) and name not in levels and (factor.is_category or is_text(table[name])):
                levels[name] = tuple(dict.fromkeys(map(label_of, np.unique(table[name]).tolist())))
                if len(levels[name]) > _MOST_COLUMNS:
                    raise InputError(
                        f"{name} has {len(levels[name]):,} different labels, too many for a category. If it should "
                        "hold numbers, correct the cells that do not."
                    )
        bound = replace(self, levels=tuple(levels.items()))
        bound._coding()  # which refuses too many coefficients
        return bound

    def evaluate(self, table: Table) -> dict[str, np.ndarray]:
        """The design matrix's columns but the intercept, and the offsets, by name. Where one is undefined it is NaN."""
        labels = {name: labels_of(table[name]) for name, _ in self.levels}

        def values(factor: Factor, level: str | None) -> Any:
            return _value(factor.tree, table) if level is None else labels[factor.tree] == level

        wanted = {**self._coding(), **{offset.text: ((offset, None),) for offset in self.offsets}}
        rows = len(table[self.columns[0]]) if self.columns else 1
        with np.errstate(all="ignore"):
            return {
                name: np.prod(np.broadcast_arrays(np.ones(rows), *(values(*part) for part in parts)), 0)
                for name, parts in wanted.items()
                if parts
            }

    def _coding(self) -> dict[str, tuple[tuple[Factor, str | None], ...]]:
        """Each coefficient's factors, with the level of any that is a category.

        As in R, a category leaves out its first level if the rest of its term is in the formula too.
        """
        levels, present, coding = dict(self.levels), [frozenset(term) for term in self.terms], dict[str, Any]()
        for term in self.terms:
            choices: list[Any] = []
            for factor in term:
                if factor.is_category or factor.tree in levels:
                    has_rest = frozenset(term) - {factor} in present
                    present += [frozenset()] * (len(term) == 1)  # all its levels together are an intercept
                    choices.append([(factor, level) for level in levels.get(factor.tree, ())[has_rest:]])
                else:
                    choices.append([(factor, None)])
            for parts in itertools.product(*choices):
                texts = (factor.text if level is None else f"{factor.tree}[{level}]" for factor, level in parts)
                coding[":".join(texts) or INTERCEPT] = parts
                if len(coding) > _MOST_COLUMNS:
                    raise InputError(f"{self.text!r} has over {_MOST_COLUMNS} coefficients. Leave some terms out.")
        return coding


def is_text(column: np.ndarray) -> bool:
    return column.dtype.kind == "U"


def label_of(cell: Any) -> str:
    """A category's label as text, so that 20 and 20.0 are one."""
    is_number = isinstance(cell, numbers.Real) and not isinstance(cell, bool)
    return f"{float(cell) + 0.0:.15g}" if is_number else str(cell).strip()


def labels_of(column: np.ndarray) -> np.ndarray:
    distinct, places = np.unique(column, return_inverse=True)
    return np.array([label_of(cell) for cell in distinct.tolist()])[places]


def _value(tree: Tree, table: Table) -> Any:
    if isinstance(tree, tuple):
        return {**_FUNCTIONS, **_OPERATORS}[tree[0]](*(_value(argument, table) for argument in tree[1:]))
    if isinstance(tree, str) and is_text(table[tree]):
        raise InputError(f"{tree} holds text, and the formula does arithmetic with it. Give it as numbers.")
    return table[tree] if isinstance(tree, str) else np.float64(tree)


def parse_depends(text: str) -> tuple[str, str]:
    """The parameter and the formula of a text such as `scale ~ log(volts)`."""
    parameter, tilde, formula = (part.strip() for part in str(text).partition("~"))
    if not (parameter and tilde):
        raise InputError(f'Write a parameter, then ~ and a formula, as in "scale ~ log(volts)", not {text[:100]!r}.')
    parse_formula(formula)
    return parameter, formula


def parse_formula(text: str) -> Formula:
    """Parse the right side of a formula. Nothing in it is evaluated."""
    if not isinstance(text, str):
        raise InputError(f'A formula is text, such as "log(volts)", not {text!r}.')
    return _Parser(text).whole()


class _Parser(Arithmetic):
    operands = "a column or a number"

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.offsets: list[Factor] = []

    def whole(self) -> Formula:
        self.accept("~")
        terms = self.sum([()])
        if self.next in ("/", "^"):
            self.fail("arithmetic goes inside I(...), as in I(1/volts) or I(celsius^2)")
        if self.next == "~":
            self.fail("give only what follows the ~")
        if self.next:
            self.expected("'+' or the end. Put a name with spaces or signs in `back ticks`")
        if not terms and not self.offsets:
            self.fail("it has no terms")
        return Formula(self.text, tuple(sorted(terms, key=len)), tuple(self.offsets))

    def sum(self, terms: list[Term]) -> list[Term]:
        sign = self.accept("+", "-") or "+"
        while sign:
            if self.next == "offset" and self.tokens[self.index + 1][1] == "(":
                if sign == "-" or self.depth:
                    self.fail("an offset is added by itself, as in 1 + offset(-0.7 * x)")
                self.offsets.append(self.call())
            elif self.accept("0"):
                terms = _joined(terms, [()]) if sign == "-" else [term for term in terms if term]
            elif sign == "+":
                terms = _joined(terms, self.product())
            else:
                dropped = [*map(frozenset, self.product())]
                if not {*dropped} <= {*map(frozenset, terms)}:
                    self.fail("'-' drops a term that came before. To subtract, write I(a - b)")
                terms = [term for term in terms if frozenset(term) not in dropped]
            sign = self.accept("+", "-")
        return terms

    def product(self) -> list[Term]:
        terms = self.crossed()
        while self.accept("*"):
            others = self.crossed()
            terms = _joined(terms, others, self.interactions(terms, others))
        return terms

    def crossed(self) -> list[Term]:
        terms = self.factor()
        while self.accept(":"):
            terms = self.interactions(terms, self.factor())
        return terms

    def interactions(self, terms: list[Term], others: list[Term]) -> list[Term]:
        if len(terms) * len(others) > _MOST_COLUMNS:
            self.fail(f"it has over {_MOST_COLUMNS} terms")
        return _joined([tuple(dict.fromkeys([*one, *other])) for one in terms for other in others])

    def factor(self) -> list[Term]:
        kind, text = self.tokens[self.index]
        if self.accept("1"):
            return [()]
        if self.next == "(":
            return self.bracketed(lambda: self.sum([]))
        if kind == "number":
            self.fail(f"a known coefficient goes inside offset(...), as in offset({text} * x)")
        if kind != "name":
            self.expected("a column")
        if self.tokens[self.index + 1][1] == "(":
            if text == "offset":
                self.fail("an offset is added by itself, as in 1 + offset(-0.7 * x)")
            return [(self.call(),)]
        if (name := self.take().strip("`")) == INTERCEPT:
            self.fail(f"{INTERCEPT!r} is the name of the constant term, which is written 1")
        return [(Factor(name, name),)]

    def call(self) -> Factor:
        start, name = self.index, self.next
        if name in ("C", "factor", "offset"):
            self.take()
            tree = self.bracketed(self.arithmetic)
        else:
            tree = self.operand()
        if (is_category := name in ("C", "factor")) and not isinstance(tree, str):
            self.fail(f"{name}(...) takes one column")
        if not names_in(tree) and name != "offset":
            self.fail(f"{name}(...) reads no column")
        return Factor("".join(text for _, text in self.tokens[start : self.index]), tree, is_category)

    def function(self, text: str) -> Tree:
        if text not in _FUNCTIONS:
            raise unknown("function in a formula:", text, [*_FUNCTIONS, "C", "offset"])
        argument = self.bracketed(self.arithmetic)
        for pattern, cure in _NOT_CELSIUS.items() if text == "arrhenius" and isinstance(argument, str) else ():
            if re.search(pattern, argument, re.IGNORECASE):
                column = argument if argument.isidentifier() else f"`{argument}`"
                self.fail(f"arrhenius takes °C. Write {cure.format(column)}, or arrhenius(I({column})) if it is in °C")
        return text, argument


def _joined(*groups: list[Term]) -> list[Term]:
    """The terms, each once, whatever the order of its factors."""
    distinct: dict[frozenset[Factor], Term] = {}
    for term in itertools.chain(*groups):
        distinct.setdefault(frozenset(term), term)
    return list(distinct.values())
