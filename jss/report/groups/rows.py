"""Many answers to one question as the rows of a table: those of groups, or of the conditions along a curve."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from jss.analysis.conditions import outside_tests
from jss.errors import JssWarning
from jss.model.observations import units_of
from jss.planning.withholding import code_of
from jss.report import wording
from jss.report.findings import Findings, Table
from jss.report.requirement import factor_text, outcome_of

if TYPE_CHECKING:
    from jss.analysis.estimate import Estimate
    from jss.quantities import Quantity

_LEAST_SHOWN = 1e-30  # on a log scale
VERDICTS = {"met": "met", "withheld": "withheld", "unmet": "NOT met"}


class Row(NamedTuple):
    """What tells an answer from the others, and the answer, if there is one."""

    labels: Mapping[str, str]
    findings: Findings | None
    warnings: Sequence[JssWarning] = ()


def rows_of(labels: Mapping[str, str], findings: Findings | None, warnings: Sequence[JssWarning] = ()) -> list[Row]:
    """One row, or one for each condition of a curve."""
    if findings is None or not findings.curve:
        return [Row(labels, findings, warnings)]
    settings = ({name: wording.setting_text(x) for name, x in each.at.items()} for each in findings.curve)
    return [Row({**labels, **own}, each) for own, each in zip(settings, findings.curve)]


def as_curve(points: Sequence[Findings]) -> Findings:
    """The findings at the worst condition, with all the others. It gains any kind of warning that it lacks."""
    if len(points) == 1:
        return points[0]
    worst, *others = sorted(points, key=badness, reverse=True)
    warnings = list(worst.warnings)
    if (fit := worst.fit) is not None:  # how far the curve goes beyond the tests, and not just its worst point
        outside = partial(outside_tests, fit.model.families, fit.data, worst.estimates[0].quantity)
        own = {each.message for each in outside([worst.at])}
        warnings = [*outside([each.at for each in points]), *(each for each in warnings if each.message not in own)]
    for point in others:
        seen = {(each.code, each.tentative) for each in warnings}
        warnings += [
            JssWarning(f"At {wording.condition_text(point.at)}: {each.message}", each.code, tentative=each.tentative)
            for each in point.warnings
            if not {(each.code, each.tentative), (each.code, False)} & seen
        ]
    return replace(worst, curve=tuple(points), warnings=tuple(warnings))


def curve_sentences(findings: Findings) -> tuple[list[str], tuple[str, str] | None]:
    """What is said before the answer at the worst condition, and any verdict on all the conditions."""
    if not findings.curve:
        return [], None
    worst = wording.condition_text(findings.at)
    which = f"Of the {len(findings.curve):,} conditions, the {worst_word(findings)} is {worst}."
    return [which], None if findings.requirement is None else tally(rows_of({}, findings), "condition")


def worst_word(findings: Findings) -> str:
    """What `badness` puts last."""
    first = findings.estimates[0]
    if is_of_failure(first.quantity):
        return "worst"
    return "highest" if first.quantity.name == "required_factor" or first.bound == "upper" else "lowest"


def result_tables(findings: Findings) -> list[Table]:
    return [answers_table(rows_of({}, findings), False)] if findings.curve else list(findings.estimate_tables())


def answers_table(rows: Sequence[Row], with_samples: bool = True) -> Table:
    """A row for each answer and method. A probability is shown as that of failure, which keeps its digits."""
    found = [row.findings for row in rows if row.findings]
    cells = [each for row in rows for each in _cells(row, with_samples)]
    names = dict.fromkeys(name for row in rows for name in row.labels)
    # The fullest row has the columns in order, and those that are blank in all are left out.
    columns = dict.fromkeys(name for each in sorted(cells, key=len, reverse=True) for name in each)
    header = [name for name in columns if any(each.get(name) for each in cells)]
    labels = [row.labels for row in rows for _ in (row.findings.estimates if row.findings else [None])]
    title = "Results"
    if found:
        quantity = found[0].estimates[0].quantity
        title = wording.described(quantity)
        if is_of_failure(quantity):
            title = f"{wording.complement_name(quantity).capitalize()}, 1 - {quantity.describe()}"
    body = [[*(own.get(n, "") for n in names), *(each.get(n, "") for n in header)] for own, each in zip(labels, cells)]
    return Table(title, [*names, *header], body)


def _cells(row: Row, with_samples: bool) -> Iterable[dict[str, str]]:
    if (findings := row.findings) is None:
        yield {"estimate": "no result", "warnings": codes_text(row.warnings)}
        return
    for place, each in enumerate(findings.estimates):
        cells = {}
        if with_samples:
            cells["n"] = ", ".join(f"{units_of(sample):,}" for sample in findings.data.values())
            cells["best family"] = ", ".join(each.details.get("families", {}).values())
        if not is_of_failure(each.quantity):
            cells["estimate"] = wording.value_text(each.estimate, each.complement)
            cells[wording.limits_name(each)] = wording.limits_text(each)
        else:
            cells["estimate"] = wording.scientific(each.complement)
            cells[wording.limits_name(each, of_complement=True)] = wording.complement_limits_text(each)
        cells["method"] = each.method
        if (verdict := findings.requirement) is not None and not place:
            cells["factor"] = "" if verdict.withheld or verdict.factor is None else factor_text(verdict.factor)
            cells["verdict"] = VERDICTS[outcome_of(verdict)]
        yield cells | {"warnings": codes_text(findings.warnings) * (not place)}


def is_of_failure(quantity: Quantity) -> bool:
    return quantity.is_probability and wording.complement_name(quantity) != "complement"


def shown_numbers(findings: Findings) -> tuple[float, float, float]:
    """The estimate and its limits as a plot has them: a failure probability, and the estimate for an open side."""
    found = findings.estimates[0] if findings.requirement is None else findings.requirement.estimate
    point, low, high, side = found.estimate, found.lower, found.upper, found.bound
    if is_of_failure(found.quantity):
        point, low, high = np.maximum([found.complement, found.complement_lower, found.complement_upper], _LEAST_SHOWN)
        side = {"lower": "upper", "upper": "lower"}.get(side, side)
    if side == "two-sided":
        return point, low, high
    limit = high if side == "upper" else low
    near = limit if math.isnan(point) else point
    return (point, near, limit) if side == "upper" else (point, limit, near)


def shown_name(quantity: Quantity) -> str:
    return "Failure probability" if is_of_failure(quantity) else wording.described(quantity)


def codes_text(warnings: Iterable[JssWarning]) -> str:
    return ", ".join(dict.fromkeys(map(code_of, warnings)))


def badness(findings: Findings) -> tuple[int, float]:
    """Orders answers from the best to the worst: by the verdict, and then by the unfavourable limit."""
    verdict, first = findings.requirement, findings.estimates[0]
    if verdict is not None:
        return list(VERDICTS).index(outcome_of(verdict)), verdict.bound
    return 0, next((each for each in _unfavourable(first) if not math.isnan(each)), -math.inf)


def _unfavourable(estimate: Estimate) -> tuple[float, ...]:
    if is_of_failure(estimate.quantity):
        return (estimate.complement_upper,) * (estimate.bound != "upper") + (estimate.complement,)
    if estimate.quantity.name == "required_factor" or estimate.bound == "upper":
        return (estimate.upper,) * (estimate.bound != "lower") + (estimate.estimate,)
    return -estimate.lower, -estimate.estimate


def tally(rows: Sequence[Row], thing: str) -> tuple[str, str]:
    """The verdict on all the rows in a sentence, and its outcome."""
    verdicts = [None if row.findings is None else row.findings.requirement for row in rows]
    counts = Counter("none" if each is None else outcome_of(each) for each in verdicts)
    if counts["met"] == len(rows):
        return f"The requirement is met for {'all ' * (len(rows) > 1)}{counted(len(rows), thing)}.", "met"
    words = {"unmet": "the requirement is NOT met for", "withheld": "the verdict is withheld for"}
    words |= {
        "none": "there is no result for",
        "met": "it is met for" if counts["unmet"] else "the requirement is met for",
    }
    *most, last = [f"{text} {counts[name]:,}" for name, text in words.items() if counts[name]]
    sentence = f"Of {counted(len(rows), thing)}, {', '.join(most)}{' and ' * bool(most)}{last}."
    return sentence, "unmet" if counts["unmet"] else "withheld"


def counted(count: int, thing: str = "group") -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"
