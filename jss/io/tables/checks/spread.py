"""Means with a spread beside them, as on certificates. Means scatter far less than specimens do."""

import re

import numpy as np

from jss.io.remarks import Remarks
from jss.io.tables.checks.specimens import Beside, Specimens
from jss.io.tables.names import other_than_sd, words_of
from jss.io.units.titles import split_title

_SD = re.compile(
    r"\b(sd|s d|std|st ?d? ?devs?|standard deviations?|standardabweichung|st(an)?d ?abw\w*|stabw|streuung|[ée]cart type"
    r"|desviaci[oó]n|desvio padrão|desvest|deviazione|dev ?st|standaardafwijking|standardavvik(else)?|odchylenie"
    r"|odchylka|\w*hajonta|sapma|szórás|ско|отклонение|scatter)\b|标准偏?差|標準偏?差|표준 ?편차"
)
_MAYBE_SD = re.compile(r"^(s|σ|sigma|s ?x|spread|dev(iation)?)\b|±|\+/?-")  # σ is also a stress, and ± a tolerance
_MEAN = re.compile(
    r"\b(means?|avg|ave|average|x ?bar|mittel(wert)?|mw|moy(enne)?|m[eé]dia|promedio|gemiddelde|medel(värde)?|średnia"
    r"|průměr|keskiarvo|ortalama|átlag|средн\w+)\b|x̄|平均|均值|평균"
)
_SIZE = re.compile(r"n|(number|no) of (specimens|tests|samples)|specimens|sample size|anzahl|effectif")
_STATISTIC = re.compile(r"\b(min|max|minimum|maximum|median|range)\b")
_REACH = 4  # columns from the means


def warn_of_spread(specimens: Specimens, remarks: Remarks) -> list[int]:
    """Warn if the values look like means. Returns the positions of the unasked columns that this explains."""
    request, flag = specimens.request, specimens.flag
    if request.sd is not None or not specimens.is_exact:
        return []
    means = specimens.asked(request.value)
    near = [each for each in specimens.unasked if abs(each.position - means.position) <= _REACH]
    near = sorted(
        (each for each in near if each.numbers is not None), key=lambda c: abs(c.position - means.position - 0.25)
    )
    sizes = [specimens.asked(request.count)] if request.count else [each for each in near if _may_be_sizes(each)]
    signs = [(firm, each) for each in near if (firm := _is_spread(specimens, means, each, sizes)) is not None]
    if signs:
        firm, column = max(signs, key=lambda sign: (sign[0], other_than_sd(sign[1].heading, None) is None))
        kind = other_than_sd(column.heading, specimens.found.unit)
        sizes = [each for each in sizes if each is not column]
        seen, sd = f"looks like {kind or 'a standard deviation'}", None if kind else column
    elif (sizes or _MEAN.search(words_of(means.heading))) and (ends := _extremes(specimens.values, near)):
        firm, column, sd = bool(_MEAN.search(words_of(means.heading))), ends[0], None
        sizes = [each for each in sizes if each not in ends]
        seen = f"and column {ends[1].title} look like the least and greatest values"
    elif _MEAN.search(words_of(means.heading)) and (
        counts := [each for each in sizes if _SIZE.fullmatch(words_of(each.heading))]
    ):
        # A table of load cycles has means and counts too, and is read with --count.
        firm, column, sd, seen = request.count is None, counts[0], None, "looks like numbers of specimens"
    else:
        return []
    size = next(iter(sizes), None)
    options = f"{flag}sd {sd.argument if sd else 'COLUMN'} {flag}count {size.argument if size else 'COLUMN'}"
    lacking = [what for what, has in (("standard deviations", sd), ("numbers of specimens", size)) if not has]
    add = f"add a column of {' and one of '.join(lacking)}, and " if lacking else ""
    remarks.warn(
        "unused_spread",
        f"{specimens.place(column)} {seen} beside means in {means.title}, but each mean was read as the value of a"
        f" specimen. Means scatter far less than specimens, so the answer is too hopeful. If they are means, {add}give"
        f" {options}.",
        tentative=not firm,
    )
    return [column.position, *(each.position for each in sizes)] if firm else []


def _may_be_sizes(column: Beside) -> bool:
    n, unit = column.whole, split_title(column.heading)[1]
    if n is None or (unit and unit.sure and unit.meaning != "item") or _SD.search(words_of(column.heading)):
        return False
    is_numbering = column.numbers_rows or (n.size > 3 and np.ptp(n) < 2 * n.size and np.unique(n).size == n.size)
    return bool(n.min() >= 1 and 2 <= np.median(n) <= 1000 and not is_numbering)


def _is_spread(specimens: Specimens, means: Beside, column: Beside, sizes: list[Beside]) -> bool | None:
    """True if the column surely holds the spread about each value, False if it may, and else None."""
    assert column.numbers is not None
    filled = np.isfinite(column.numbers)
    s, x, title = column.numbers[filled], specimens.values[filled], words_of(column.heading)
    # One sd beside the first row, or in every row, is that of the specimens themselves.
    of_all = x.size > 2 and np.ptp(s) == 0 and abs(s[0] - x.std(ddof=1)) <= 0.15 * s[0]
    if filled.mean() < 0.6 or s.min() < 0 or not s.any() or of_all:
        return None
    sizes = [each for each in sizes if each.position != column.position]
    low, high = sorted((means.position, column.position))
    between = [specimens.column(at) for at in range(low + 1, high)]
    if any(each.numbers is not None and each.whole is None and not _names_statistic(each.heading) for each in between):
        return None
    says_mean = bool(_MEAN.search(words_of(means.heading)))
    if _names_spread(column.heading):
        if column.position < means.position and not (says_mean or sizes):
            return None
        return None if _is_of_another(specimens, means, column) else True
    if _MAYBE_SD.search(title) and (says_mean or sizes) and np.all(s < 0.5 * np.abs(x)):
        return says_mean or _scatter_as_means(x, s, sizes, filled) is not None
    # With no telling title, rely on layout: an sd is next to its mean, in the same unit, with sample sizes adjacent.
    unit = split_title(column.heading)[1]
    if unit and not unit.doubtful and unit != specimens.found.unit:
        return None
    if any(each not in sizes for each in between) or (column.position < means.position and not sizes):
        return None
    if x.size < 3 or np.ptp(s) == 0 or column.numbers_rows or not np.all((s > 0) & (s < 0.5 * np.abs(x))):
        return None
    if says_mean and x.std(ddof=1) < s.mean() and s.std() > 0.04 * s.mean() and np.all(s < 0.25 * np.abs(x)):
        return True
    # With no sample sizes, only the relative magnitudes are evidence, and another measurement could match them.
    if not sizes:
        return (
            False
            if x.std(ddof=1) < 0.4 * s.mean() < 0.04 * np.abs(x).mean() and 0.05 < s.std() / s.mean() < 0.4
            else None
        )
    found = _scatter_as_means(x, s, [n for n in sizes if _is_next(specimens, n.position, low, high)], filled)
    return found and column.position > means.position  # an sd seldom comes first


def _is_next(specimens: Specimens, position: int, low: int, high: int) -> bool:
    """Whether no numbers stand between a column and those from `low` to `high`."""
    return all(specimens.column(at).numbers is None for at in (*range(position + 1, low), *range(high + 1, position)))


def _scatter_as_means(x: np.ndarray, s: np.ndarray, sizes: list[Beside], filled: np.ndarray) -> bool | None:
    """Whether x and s vary as the means and sds of samples would: True if surely, False if possibly, and else None.

    Means of n values have an sd of s/√n or somewhat more. Their sds have a coefficient of variation of 1/√(2(n - 1)).
    """
    if x.size < 3 or np.unique(s).size < min(x.size / 2, 5) or (x.size > 4 and abs(np.corrcoef(x, s)[0, 1]) > 0.9):
        return None
    # With more rows, the coefficient of variation must be nearer its expected value.
    least = max(0.2, 0.85 - 1.2 / np.sqrt(x.size - 1))
    for size in sizes:
        assert size.whole is not None
        n, ratio = np.median(size.whole[filled]), x.std(ddof=1) / np.sqrt(np.mean(s**2))
        variation = s.std(ddof=1) / s.mean() * np.sqrt(2 * max(n - 1, 1))
        if n >= 3 and 0.2 / np.sqrt(n) < ratio < 1.2 and least < variation < 2.6 - least:
            return bool(
                ratio < min(0.8, 2.5 / np.sqrt(n))
                and n <= 100
                and (x.size > 3 or ratio < 0.5)
                and np.all(s < 0.25 * np.abs(x))
            )
    return None


def _names_spread(heading: str) -> bool:
    return bool(_SD.search(words_of(heading)) or other_than_sd(re.sub(r"[(\[].*|%", "", heading), None))


def _names_statistic(heading: str) -> bool:
    return _names_spread(heading) or bool(_STATISTIC.search(words_of(heading)))


def _is_of_another(specimens: Specimens, means: Beside, column: Beside) -> bool:
    """Whether the title, like `width_sd`, names the spread of some column other than the values."""

    def subject(heading: str) -> set[str]:
        return set(re.findall(r"\w{3,}", _MEAN.sub("", _SD.sub("", words_of(split_title(heading)[0])))))

    others = (
        subject(each) for at, each in enumerate(specimens.table.headings) if at not in (means.position, column.position)
    )
    own = subject(column.heading)
    return not own & subject(means.heading) and any(own & other for other in others)


def _extremes(x: np.ndarray, near: list[Beside]) -> tuple[Beside, Beside] | None:
    """Two columns that enclose the values about evenly, and are not fixed limits or a fixed tolerance."""
    for low, high in ((a, b) for a in near for b in near if a is not b and x.size > 2):
        under, over = x - low.numbers, high.numbers - x
        even = np.all((under > 0) & (over > 0) & (under < 0.5 * np.abs(x))) and 0.5 < under.mean() / over.mean() < 2
        fixed = np.ptp(x - under) < 1e-9 * np.ptp(x) or np.ptp(x + over) < 1e-9 * np.ptp(x) or np.allclose(under, over)
        if even and not fixed and x.std() < under.mean():
            return low, high
    return None
