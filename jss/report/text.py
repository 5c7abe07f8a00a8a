"""Results as plain text for the terminal."""

import textwrap
from collections.abc import Iterable

from jss.escape import for_terminal
from jss.report.findings import Findings, Table
from jss.report.wording import answer

_WIDTH = 110


def findings_text(findings: Findings) -> str:
    """The inputs first and the answer last, where the eye lands. Warnings are left to standard error."""
    tables = [*findings.input_tables(), *findings.estimate_tables()]
    blocks = [*map(table_text, tables), notes_text(findings.notes), "\n".join(answer(findings.estimates[0]))]
    return "\n\n".join(filter(None, blocks))


def table_text(table: Table) -> str:
    rows = [[for_terminal(cell) for cell in row] for row in [table.header, *table.rows] if row]
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join([table.title, *lines])


def notes_text(notes: Iterable[str]) -> str:
    lines = [
        textwrap.fill(
            for_terminal(note), _WIDTH, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False
        )
        for note in notes
    ]
    return "\n".join(["Notes", *lines]) if lines else ""
