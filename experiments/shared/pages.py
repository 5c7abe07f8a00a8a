"""Fills the manual's pages on the papers from the stored results.

A page marks each computed part with `<!-- computed: NAME [ARGUMENT] -->`. A paper's own page is filled when the site is
built. The overview holds its tables, each closed by `<!-- end -->`, and a full run rewrites them.
"""

import re

from experiments.shared.paper import PAPERS, ROOT, Paper
from experiments.shared.results import Results, markdown

OVERVIEW = ROOT / "docs" / "validation" / "papers.md"
_PART = re.compile(r"(<!-- computed: (\w+) ?(.*?) -->\n)(?:(?:\|.*\n)*<!-- end -->\n)?")


class Overview:
    def __init__(self, results: dict[str, Results]) -> None:
        self._results = results

    def agreement(self) -> str:
        rows = []
        for name, own in self._results.items():
            counts = [f"{t['agrees'].sum():,} of {len(t):,}" for t in (own.recomputed, own.references, own.printed)]
            rows.append([f"[{name}](papers/{name}.md)", len(own.truths), f"{own.true_value_error:.0e}", *counts])
        header = [
            "Paper",
            "Rows",
            "Worst true value",
            "Independent simulation",
            "Reference analyses",
            "Printed numbers",
        ]
        return markdown(header, rows)

    def times(self) -> str:
        seconds = {name: list(own.cpu_seconds.values()) for name, own in self._results.items()}
        seconds["All"] = [sum(column) for column in zip(*seconds.values())]
        rows = [[name, *(f"{part / 60:.1f}" for part in (*parts, sum(parts)))] for name, parts in seconds.items()]
        return markdown(["CPU minutes", "Study", "Analyses and figures", "Both"], rows)


def filled(text: str, source: Results | Overview) -> str:
    return _PART.sub(
        lambda part: f"{part[1]}{getattr(source, part[2])(*filter(None, [part[3]]))}\n<!-- end -->\n", text
    )


def fresh_overview() -> str:
    return filled(
        OVERVIEW.read_text(encoding="utf-8"), Overview({name: Paper.named(name).results() for name in PAPERS})
    )


def update_pages() -> None:
    OVERVIEW.write_text(fresh_overview(), encoding="utf-8")
