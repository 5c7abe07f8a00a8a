"""Classify each row by the cells beside its measurements: like the other rows, unusual ("odd"), or labelled as a
summary.
"""

import re
from collections import Counter
from collections.abc import Sequence

from jss.io.tables.names import key
from jss.io.tables.requests import Request
from jss.io.tables.table import Table

_WHOLE = r"(?:(?:grand|sample|overall|sub) ?)?"
TOTAL = re.compile(rf"{_WHOLE}(?:totals?|sum|summe|gesamt|totale|totaal|итого|всего|合計|合计|总计)")
SUMMARY = re.compile(
    rf"{TOTAL.pattern}|{_WHOLE}(?:mean(?: value)?|average|avg|median|std|st ?d? ?dev|standard deviation|mittelwert"
    r"|moyenne|promedio|média|gemiddelde|среднее|平均值?|平均値)"
)
# These mean a summary only in a row that is odd, as they could be specimens' names.
_MAYBE_SUMMARY = re.compile(r"min|max|minimum|maximum|count|n|s|sd|cv|cov|range|media")
# In a column with these, "average" and "total" are ratings and not summaries.
_RATINGS = {"good", "poor", "fair", "high", "low", "partial"}


class RowLabels:
    """Each attribute is keyed by the rows' indices."""

    def __init__(self, table: Table, requests: Sequence[Request]) -> None:
        self.odd: set[int] = set()
        self.numbered: set[int] = set()  # rows with an identifier, a count or an event like the others'
        self.words: dict[int, str] = {}  # an odd row's label
        self.named: dict[int, str] = {}  # a label that means a summary
        self.surely_named: set[int] = set()
        ignored = [name for each in requests for name in (*each.numeric, *each.selecting)]
        coded = {table.columns[name].position for each in requests for name in (each.codes, each.count) if name}
        first_value = min(table.columns[each.value].position for each in requests)
        kept = table.kept_whole(range(len(table.rows)))
        for at in sorted(set(range(len(table.headings))) - {table.columns[name].position for name in ignored}):
            cells = {index: table.cell(index, at) for index in kept}
            if at not in coded:
                self._read_labels(cells, titled=bool(table.headings[at]), leading=at < first_value)
        for request in requests:
            for name in filter(None, (request.codes, request.count)):
                codes, values = table.columns[name].cells, table.columns[request.value].cells
                lacking = {index for index in kept if values[index] and not codes[index]}
                self.numbered.update(index for index in kept if codes[index])
                if request.censored is None and not table.columns[request.value].annotations:  # else blanks are usual
                    self.odd |= lacking
        self.odd |= set(self.named)
        self.numbered -= self.odd

    def _read_labels(self, cells: dict[int, str], titled: bool, leading: bool) -> None:
        times = Counter(cells.values())
        shapes = _shapes(times)
        usual = Counter(shapes[cell] for cell in cells.values())
        common = "9" if usual["9"] >= max(2, len(cells) / 3) else max(usual, key=usual.__getitem__, default="")
        regular = (common == "9" or usual[common] >= 0.6 * len(cells)) and bool(common or not titled)
        distinct = sum(shape == common for shape in shapes.values())
        identifies = leading and common != "" and distinct >= (0.9 if common == "word" else 0.6) * usual[common]
        rates = any(cell.casefold() in _RATINGS for cell in times)
        for index, cell in cells.items():
            # A blank in a column of identifiers makes a row odd, but a blank in a column of measurements does not.
            odd = regular and shapes[cell] != common and bool(cell or identifies)
            self.odd.update([index] * odd)
            self.numbered.update([index] * (regular and identifies and common != "word" and not odd))
            if shapes[cell] in ("", "9") or rates or not (odd or times[cell] == 1):
                continue
            word = first_words(cell)
            if odd:
                self.words[index] = word
            if SUMMARY.fullmatch(word) or (odd and _MAYBE_SUMMARY.fullmatch(word)):
                if leading or odd:
                    self.named[index] = cell
                self.surely_named.update([index] * (leading and bool(SUMMARY.fullmatch(word))))


def first_words(cell: str) -> str:
    """`Mean (n=6):` as `mean`."""
    return re.sub(r" ?[(\[0-9].*|[.:=]", "", key(cell)).strip()


def _shapes(times: Counter[str]) -> dict[str, str]:
    """Classify each cell as "" (blank), "A" (one letter), "word", or "9" (a numbered label such as `S1`).

    A cell with a digit but an unusual stem, such as `Mean (n=6)` among `S1` and `S2`, is a word.
    """
    stems = {cell: "".join(re.findall(r"[^\W\d_]{4,}", cell)[:1]) for cell in times if re.search(r"\d", cell)}
    usual, often = max(Counter(stems.values()).items(), key=lambda pair: pair[1], default=("", 0))
    numbered = {cell for cell, stem in stems.items() if stem in ("", usual) or often < len(stems) / 2}
    return {cell: "9" if cell in numbered else "" if not cell else "A" if len(cell) == 1 else "word" for cell in times}
