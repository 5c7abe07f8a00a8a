"""Keeps the tables of docs/validation/papers in step with the results.

A page marks each computed part with `<!-- computed: NAME [ARGUMENT] -->` and `<!-- end -->`.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from experiments.shared.paper import PAPERS, ROOT, Paper
from experiments.shared.results import Results, markdown

_PART = re.compile(r"(<!-- computed: (\w+) ?([^\n]*?) -->\n).*?(<!-- end -->)", re.DOTALL)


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


def fresh_pages() -> Iterator[tuple[Path, str]]:
    """Each page, and what it should say."""
    results = {name: Paper.named(name).results() for name in PAPERS}
    sources = {f"papers/{name}.md": own for name, own in results.items()} | {"papers.md": Overview(results)}
    for name, source in sources.items():

        def computed(part: re.Match[str], source: object = source) -> str:
            return f"{part[1]}{getattr(source, part[2])(*filter(None, [part[3]]))}\n{part[4]}"

        page = ROOT / "docs" / "validation" / name
        yield page, _PART.sub(computed, page.read_text(encoding="utf-8"))


def update_pages() -> None:
    for page, text in fresh_pages():
        page.write_text(text, encoding="utf-8")
