"""A sweep's summary as a table for a paper, in Markdown or LaTeX, or as plain text."""

from __future__ import annotations

import math
import re
import statistics
import textwrap
from collections.abc import Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, NamedTuple

from jss.errors import unknown
from jss.escape import for_latex, for_markdown, for_terminal
from jss.report.sweep_layout import design_columns, plain, require, settings, varying, without_redundant

if TYPE_CHECKING:
    import pandas as pd

_SHARES = {
    "coverage": "coverage %",
    "too_high": "too high %",
    "too_low": "too low %",
    "failed": "failed %",
    "boundary": "boundary %",
    "poor_mcmc": "poor MCMC %",
}
_HEADINGS = {**_SHARES, "mse": "MSE", "resample_mean": "resample mean"}
_USUAL = ("true", "bias", "mse", "length", "coverage", "too_high", "too_low", "failed")
# The standard error that says how many digits of a column are worth printing.
_PRECISION = dict.fromkeys(("true", "mean", "lower", "upper", "resample_mean"), "bias_mcse")
_LONGEST_FLOAT = 40  # rows; a longer LaTeX table must break across pages


class _Column(NamedTuple):
    heading: str
    cells: list[str]
    numeric: bool


def sweep_table(table: pd.DataFrame, format: str = "markdown", *, columns: Sequence[str] | None = None) -> str:
    """Typeset rows of a sweep's summary.

    Monte Carlo standard errors follow in brackets, and set the digits shown. Settings that are the same in every row go
    into a note below the table.

    Parameters
    ----------
    table
        The summary from `simulate`, or some of its rows.
    format
        "markdown", "latex" or "text".
    columns
        The results to show. By default they are the usual measures of estimates and intervals.

    Returns
    -------
    str

    Raises
    ------
    InputError
        If the format or a column is unknown, or `table` is not a summary.

    Examples
    --------
    >>> import jss
    >>> model = jss.Model(strength=jss.Exponential(), stress=jss.Exponential())
    >>> truth = {"strength.rate": 1, "stress.rate": 3}
    >>> table = jss.simulate(model, truth=truth, sizes=[5, 8], methods=["delta"], reps=200)
    >>> print(jss.sweep_table(table, "text", columns=["coverage"]), end="")
    n_strength  n_stress  method  coverage %
             5         5  delta   88.0 (2.3)
             8         8  delta   92.5 (1.9)
    <BLANKLINE>
    In every row: strength.rate = 1, stress.rate = 3, reps = 200, level = 0.95. Monte Carlo standard
    errors are in brackets.
    """
    if format not in _WRITERS:
        raise unknown("format", format, _WRITERS)
    design = design_columns(table)
    shown = varying(table, design)
    shown = without_redundant(table, shown, [name for name in shown if name.startswith("prior.")])
    extras = [name for name in ("reps", "level") if name in table]
    if columns is None:
        columns = [*_USUAL, *(name for name in ("boundary", "poor_mcmc") if name in table and table[name].any())]
    results = list(dict.fromkeys([*varying(table, extras), *([columns] if isinstance(columns, str) else columns)]))
    require(table, results)

    body = [*_design(table, shown), _Column("method", list(map(plain, table["method"])), False)]
    body += [_result(table, name) for name in results]
    constant = settings(table.iloc[0], [name for name in [*design, *extras] if not varying(table, [name])])
    note = [f"In every row: {', '.join(constant)}."] if constant else []
    if any(f"{name}_mcse" in table for name in results):
        note.append("Monte Carlo standard errors are in brackets.")
    if "failed" in table and table["failed"].any():
        note.append("Failed replicates count only in the share that failed.")
    return _WRITERS[format](body, " ".join(note))


def _design(table: pd.DataFrame, names: list[str]) -> list[_Column]:
    """A cell's settings are written once, on the row of its first method."""
    repeated = table[names].astype(str).eq(table[names].astype(str).shift()).all(axis=1)
    return [
        _Column(name, ["" if again else plain(v) for v, again in zip(table[name], repeated)], _is_numeric(table, name))
        for name in names
    ]


def _is_numeric(table: pd.DataFrame, name: str) -> bool:
    return table[name].dtype.kind in "iuf"


def _result(table: pd.DataFrame, name: str) -> _Column:
    values, missing = table[name].tolist(), [math.nan] * len(table)
    errors = list(table.get(f"{name}_mcse", missing))
    if name in _SHARES:
        places = 2 if "reps" in table and table["reps"].min() >= 50_000 else 1
        cells = [_bracketed(_percent(v, places), _percent(e, places)) for v, e in zip(values, errors)]
    elif name in _PRECISION or f"{name}_mcse" in table:
        digits = _decimals(list(table.get(_PRECISION.get(name, f"{name}_mcse"), missing)))
        cells = [_bracketed(_number(v, d), _number(e, d)) for v, e, d in zip(values, errors, digits)]
        if name == "true":
            complements = table.get("true_complement", missing)
            cells = [f"1 - {c:.2e}" if 0 < c < 1e-5 else text for text, c in zip(cells, complements)]
    else:
        cells = [plain(value) for value in values]
    return _Column(_HEADINGS.get(name, name), cells, _is_numeric(table, name))


def _decimals(errors: list[float]) -> list[int | None]:
    """Decimal places that give each error two digits. Errors of similar size in a column get the same number."""
    own = [1 - math.floor(math.log10(error)) if 0 < error < math.inf else None for error in errors]
    known = [places for places in own if places is not None]
    usual = statistics.median_low(known) if known else 0
    return [usual if places is not None and -2 <= places - usual <= 1 else places for places in own]


def _number(value: float, places: int | None) -> str:
    if math.isnan(value):
        return ""
    if places is None or math.isinf(value):
        return f"{value:.4g}"
    if value == 0:
        return f"{0:.{places}f}" if 0 <= places <= 7 else "0"
    if -3 <= places <= 7 or (places > 0 and abs(value) > 1e-3):
        return f"{round(value, places) + 0.0:.{min(max(places, 0), 12)}f}"
    return f"{value:.{min(max(math.floor(math.log10(abs(value))) + places, 0), 6)}e}"


def _percent(share: float, places: int) -> str:
    if math.isnan(share):
        return ""
    text = f"{100 * share:.{places}f}"
    return f"<{10**-places}" if share > 0 and not float(text) else text


def _bracketed(value: str, error: str) -> str:
    return f"{value} ({error})" if value and error else value


def _padded(columns: list[_Column]) -> list[tuple[str, ...]]:
    """The heading row, then the others."""
    padded = []
    for heading, cells, numeric in columns:
        width = max(3, *map(len, [heading, *cells]))
        padded.append([text.rjust(width) if numeric else text.ljust(width) for text in [heading, *cells]])
    return list(zip(*padded))


def _text(columns: list[_Column], note: str) -> str:
    safe = [_Column(for_terminal(c.heading), list(map(for_terminal, c.cells)), c.numeric) for c in columns]
    lines = ["  ".join(row).rstrip() for row in _padded(safe)]
    return "\n".join([*lines, "", *textwrap.wrap(for_terminal(note), 100)]).rstrip() + "\n"


def _markdown(columns: list[_Column], note: str) -> str:
    head, *rows = _padded([_Column(for_markdown(h), list(map(for_markdown, cells)), n) for h, cells, n in columns])
    rule = ["-" * (len(text) - 1) + (":" if column.numeric else "-") for text, column in zip(head, columns)]
    lines = [f"| {' | '.join(row)} |" for row in [head, rule, *rows]]
    return "\n".join([*lines, "", for_markdown(note)]).rstrip() + "\n"


def _latex(columns: list[_Column], note: str) -> str:
    headings = " & ".join(map(_stacked, columns)) + r" \\"
    safe = [
        _Column("", list(map(_mathematics if numeric else for_latex, cells)), numeric) for _, cells, numeric in columns
    ]
    rows = [" & ".join(row) + r" \\" for row in _padded(safe)[1:]]
    layout = "".join("r" if column.numeric else "l" for column in columns)
    top = [r"\toprule", headings, r"\midrule"]
    if len(rows) > _LONGEST_FLOAT:
        package = "longtable"
        body = [rf"\begin{{longtable}}{{{layout}}}", *top, r"\endhead", *rows, r"\bottomrule", r"\end{longtable}"]
    else:
        package, shrink = "graphicx", r"\noindent\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
        body = [shrink, rf"\begin{{tabular}}{{{layout}}}", *top, *rows, r"\bottomrule", r"\end{tabular}}"]
    note = for_latex(note.replace("in brackets.", "in brackets, in units of the last digit."))
    start = [rf"% Needs \usepackage{{booktabs,{package}}}", r"\begingroup\footnotesize\setlength{\tabcolsep}{3pt}"]
    return "\n".join([*start, *body, rf"\par\smallskip\noindent {note}\par\endgroup"]) + "\n"


def _stacked(column: _Column) -> str:
    """A heading of several words on two lines, since the headings would otherwise set the table's width."""
    words = re.split(r"[._ ]", column.heading, maxsplit=1)
    if len(words) == 1:
        return for_latex(column.heading)
    return (
        rf"\shortstack[{'r' if column.numeric else 'l'}]{{" + r"\\".join(rf"\strut {for_latex(w)}" for w in words) + "}"
    )


def _mathematics(cell: str) -> str:
    """A number in the concise form that saves a third of the width: 0.0129 (0.0007) becomes 0.0129(7)."""
    if match := re.fullmatch(r"(-?[0-9.]+)(e[+-][0-9]+)? \(([0-9.e+-]+)\)", cell):
        digits, power, error = match.groups("")
        last_digit = Decimal(1).scaleb(int(Decimal(digits + power).as_tuple().exponent))
        cell = f"{digits}({round(Decimal(error) / last_digit)}){power}"
    text = re.sub(r"e([+-][0-9]+)", lambda match: rf"{{\times}}10^{{{int(match[1])}}}", cell)
    return "$" + text.replace("inf", r"\infty").replace(" (", r"\ (") + "$" if text else ""


_WRITERS = {"markdown": _markdown, "latex": _latex, "text": _text}
