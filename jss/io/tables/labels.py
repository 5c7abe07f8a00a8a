"""What the cells beside the measurements say of each row: that it is like the rest, odd, or called a summary."""

import re
from collections import Counter
from collections.abc import Sequence

from jss.io.tables.names import key
from jss.io.tables.requests import Request
from jss.io.tables.table import Table

_SUMMARY = re.compile(
    r"(?:(?:grand|sample|overall|sub) ?)?(?:mean(?: value)?|average|avg|median|totals?|sum|std|st ?d? ?dev"
    r"|standard deviation|mittelwert|summe|moyenne|promedio|média|gemiddelde|среднее|итого|平均值?|平均値|合計|合计)"
)
_MAYBE_SUMMARY = re.compile(r"min|max|minimum|maximum|count|n|s|sd|cv|cov|range|media")  # could be names otherwise


class RowLabels:
    def __init__(self, table: Table, requests: Sequence[Request], indices: Sequence[int]) -> None:
        ignored = [name for each in requests for name in (*each.numeric, each.group, *dict(each.where)) if name]
        skipped = {table.columns[name].position for name in ignored}
        coded = {table.columns[name].position for each in requests for name in (each.codes, each.count) if name}
        first_value = min(table.columns[each.value].position for each in requests)
        kept = table.kept_whole(indices)
        self.odd: set[int] = set()
        self.numbered: set[int] = set()  # rows with an identifier like the others'
        self.named: dict[int, str] = {}
        self.surely_named: set[int] = set()
        for at in sorted(set(range(len(table.headings))) - skipped):
            cells = {index: table.cell(index, at) for index in kept}
            times = Counter(cells.values())
            shapes = {cell: _shape(cell) for cell in times}
            usual = Counter(shapes[cell] for cell in cells.values())
            common = "9" if usual["9"] >= max(2, len(kept) / 3) else max(usual, key=usual.__getitem__, default="")
            regular = (common == "9" or usual[common] >= 0.6 * len(kept)) and bool(common or not table.headings[at])
            identifies = common == "9" and at < first_value and sum(s == "9" for s in shapes.values()) == usual["9"]
            for index, cell in cells.items():
                odd = regular and shapes[cell] != common and not (at in coded and cell)
                self.odd.update([index] * odd)
                self.numbered.update([index] * (identifies and not odd))
                if at in coded or shapes[cell] in ("", "9") or not (odd or times[cell] == 1):
                    continue
                word = re.sub(r" ?[(\[].*|[.:=]", "", key(cell)).strip()
                if _SUMMARY.fullmatch(word) or (odd and _MAYBE_SUMMARY.fullmatch(word)):
                    self.named[index] = cell
                    self.surely_named.update([index] * (at < first_value and bool(_SUMMARY.fullmatch(word))))
        self.odd |= set(self.named)
        self.numbered -= self.odd


def _shape(cell: str) -> str:
    if re.search("[0-9]", cell) and not re.match(r"(?i)(mean|average|avg|total|sum)\b", cell):
        return "9"
    return "" if not cell else "A" if len(cell) == 1 else "word"
