"""The options `--report` and `--title`, and what a report records of the run that made it."""

from __future__ import annotations

import hashlib
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from jss.cli.inputs import roles_in
from jss.cli.options import command_words, option, together
from jss.io.atomic import check_output, write_atomically

if TYPE_CHECKING:
    from jss.report.templates.page import Provenance

report_options = together(
    option("Output", "--report", "FILE.html", "Also write a self-contained report."),
    option("Output", "--title", "TEXT", "The report's heading."),
)


class Report(NamedTuple):
    """A report that is to be written."""

    path: str
    title: str | None
    inputs: list[str]
    code: str | None  # the user's Python file

    @property
    def provenance(self) -> Provenance:
        from jss.report.templates.page import Provenance

        code = {self.code: hashlib.sha256(Path(self.code).read_bytes()).hexdigest()} if self.code else {}
        return Provenance(shlex.join(command_words()), code)

    def write(self, page: str) -> None:
        write_atomically(self.path, page, self.inputs)


def report_of(given: Mapping[str, Any]) -> Report | None:
    """The report that was asked for, if any. A path that cannot take it is refused before any work is done."""
    if (path := given["report"]) is None:
        return None
    inputs = [
        given[name] for name in ("file", "families", *(f"{role}_file" for role in roles_in(given))) if given.get(name)
    ]
    check_output(path, inputs)
    if not path.lower().endswith((".html", ".htm")):  # also protects a data file piped in from that path
        raise click.UsageError("--report writes a web page, so its name must end in .html.")
    return Report(path, given["title"], inputs, given.get("families"))
