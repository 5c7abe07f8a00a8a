"""Results as plain text for the terminal."""

import textwrap
from collections.abc import Iterable

from jss.errors import JssWarning
from jss.escape import for_terminal
from jss.report.conditions.tables import programme_tables
from jss.report.findings import Findings, Table
from jss.report.groups.rows import curve_sentences, result_tables
from jss.report.requirement import requirement_sentences
from jss.report.wording import answer

_WIDTH = 110


def findings_text(findings: Findings) -> str:
    """The inputs first, and the warnings and the answer last, where the eye lands."""
    tables = [*findings.input_tables(), *programme_tables(findings), *result_tables(findings)]
    which, overall = curve_sentences(findings)
    ending = [warnings_text(findings.warnings), "\n".join([*which, *answer(findings.estimates[0])])]
    if findings.requirement is not None:
        ending.append("\n".join([*requirement_sentences(findings.requirement), *(overall or ())[:1]]))
    return "\n\n".join(filter(None, [*map(table_text, tables), notes_text(findings.notes), *ending]))


def table_text(table: Table) -> str:
    rows = [[for_terminal(cell) for cell in row] for row in [table.header, *table.rows] if row]
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([table.title, *lines])


def warnings_text(warnings: Iterable[JssWarning]) -> str:
    return notes_text((f"{each.message} [{each.code}]" for each in warnings), "Warnings")


def notes_text(notes: Iterable[str], title: str = "Notes") -> str:
    lines = [
        textwrap.fill(
            for_terminal(note),
            _WIDTH,
            initial_indent="  - ",
            subsequent_indent="    ",
            break_on_hyphens=False,
            break_long_words=False,
        )
        for note in notes
    ]
    return "\n".join([title, *lines]) if lines else ""
