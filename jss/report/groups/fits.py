"""The overview of `jss fit --by`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from jss.report import canvas, wording
from jss.report.conditions.tables import programme_tables
from jss.report.evidence import data_tables
from jss.report.findings import Findings, Table
from jss.report.groups.overview import Outcome, Overview, Section
from jss.report.groups.rows import (
    VERDICTS,
    Row,
    answers_table,
    badness,
    counted,
    is_of_failure,
    rows_of,
    shown_name,
    shown_numbers,
    tally,
    worst_word,
)
from jss.report.html import DEFAULT_TITLE, opening_of, plots_of
from jss.report.record import findings_record
from jss.report.requirement import outcome_of
from jss.report.templates.page import Opening, Plot
from jss.roles import title_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from jss.analysis.steps import Request

_MOST_COMPARED, _MOST_PLOTTED = 40, 24  # the worst groups
_STYLES = {"met": ("o", "#007a59"), "withheld": ("D", "#9a5b00"), "unmet": ("X", "#b3261e"), "": ("o", "#0072B2")}


class FitOverview(Overview[Findings]):
    default_title = DEFAULT_TITLE

    def __init__(self, outcomes: Sequence[Outcome[Findings]], request: Request, require: float | None) -> None:
        super().__init__(outcomes)
        self.request, self.require = request, require

    @cached_property
    def worst_first(self) -> list[tuple[Outcome[Findings], Findings]]:
        return sorted(self.answered, key=lambda pair: badness(pair[1]), reverse=True)

    def misses(self, outcome: Outcome[Findings]) -> bool:
        return self.require is not None and outcome.result is not None and not outcome.result.requirement

    def tables(self) -> list[Table]:
        table = answers_table(
            [row for each in self.outcomes for row in rows_of(each.labels, each.result, each.warnings)]
        )
        factor = "The factor is what strength must be multiplied by, at its upper bound." * ("factor" in table.header)
        return [table._replace(remark=factor)]

    def inputs(self) -> list[Table]:
        return [*super().inputs(), Table("Model", [], [[*each] for each in self._model().items()])]

    def opening(self) -> Opening:
        rows = [Row(each.labels, each.result) for each in self.outcomes]
        verdict, outcome = (None, "") if self.require is None else tally(rows, "group")
        answer = [f"There is a result for {len(self.answered):,} of {counted(len(rows))}."] * (verdict is None)
        scope = {} if self.require is None else {"Requirement": f"A failure probability of at most {self.require:.2e}"}
        for worst, findings in self.worst_first[:1]:
            first, *rest = wording.answer(findings.estimates[0])
            answer += [f"The {worst_word(findings)} is {worst.name}.", first, *rest]
            scope["What is meant"] = opening_of(findings).scope["What is meant"]
        scope |= {title_of(name): spec for name, spec in self._model().items()}
        scope["Limits"] = f"Each group is analysed alone. {self._separately()}"
        verdicts = [findings.requirement for _, findings in self.answered if findings.requirement is not None]
        if accepted := dict.fromkeys(code for each in verdicts for code in each.accepted):
            verdict = f"{verdict} The user accepted {', '.join(f'[{code}]' for code in accepted)}."
        return Opening(answer, scope, self.warnings(), verdict, outcome, accepted)

    def notes(self) -> list[str]:
        return [self._separately()] * (len(self.answered) > 1) + super().notes()

    def plots(self) -> list[Plot]:
        shown = self.worst_first[:_MOST_COMPARED]
        which = "Each group's" if len(shown) == len(self.answered) else f"For the {len(shown)} worst groups, the"
        caption = f"{which} estimate, with a line to its limits. The {worst_word(shown[0][1])} is at the top."
        if len(self.answered) > _MOST_PLOTTED:
            caption += f" The first {_MOST_PLOTTED} have probability plots below."
        return [Plot(caption, partial(_compare, shown, self.require), canvas.size_for_rows(len(shown)))]

    def record(self) -> dict[str, Any]:
        met = all(each.result is not None and each.result.requirement for each in self.outcomes)
        requirement = {} if self.require is None else {"requirement": {"failure": self.require, "met": met}}
        return {"quantity": self.request.quantity.spec, **requirement, **super().record()}

    def refusal(self, outcome: Outcome[Findings]) -> dict[str, Any]:
        requirement: Any = {"requirement": {"failure": self.require, "met": False, "withheld": [], "bound": None}}
        return {**super().refusal(outcome), "estimates": [], **({} if self.require is None else requirement)}

    def record_of(self, result: Findings) -> dict[str, Any]:
        return findings_record(result)

    def notes_of(self, result: Findings) -> Sequence[str]:
        return result.notes

    def section_of(self, outcome: Outcome[Findings], result: Findings) -> Section:
        is_plotted = any(outcome is each for each, _ in self.worst_first[:_MOST_PLOTTED])
        tables = [table for table in result.input_tables() if table.title not in ("Data", "Model")]
        tables += programme_tables(result)
        return Section(
            opening_of(result),
            tables,
            result.notes,
            list(plots_of(result, brief=True)) if is_plotted else [],
            list(data_tables(result.as_read, result.origins)),
        )

    def _model(self) -> dict[str, str]:
        request = self.request
        specs = {role: "any that fits the group" if f is None else f.spec for role, f in request.families.items()}
        specs |= {name: term.spec for name, term in request.terms.items()}
        return specs | ({"shared": ", ".join(request.shared)} if request.shared else {})

    def _separately(self) -> str:
        return f"The {wording.percent(self.request.options.level)} is for each group, and not for all of them at once."


def _compare(groups: list[tuple[Outcome[Findings], Findings]], require: float | None, ax: Axes) -> None:
    """A forest plot. A probability is shown as that of failure, on a log scale."""
    quantity, labelled = groups[0][1].estimates[0].quantity, set()
    for place, (_, findings) in enumerate(groups):
        point, *ends = shown_numbers(findings)
        outcome = "" if findings.requirement is None else outcome_of(findings.requirement)
        marker, colour = _STYLES[outcome]
        ax.plot(ends, [place] * 2, "|-", color=colour, linewidth=1.2)
        label = None if outcome in labelled else VERDICTS.get(outcome, "Estimate")
        ax.plot(point, place, marker, color=colour, markersize=5, label=label)
        labelled.add(outcome)
    if require is not None:
        ax.axvline(require, color="black", linestyle="--", linewidth=1, label="Requirement")
    if is_of_failure(quantity):
        canvas.log_axis(ax, "x")
    ax.set_xlabel(canvas.short(shown_name(quantity), 100))
    canvas.label_rows(ax, [outcome.label for outcome, _ in groups])
