"""What the overviews of `jss fit --by` and `jss basis --by` share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from jss.errors import InputError, JssError, JssWarning
from jss.planning.withholding import WITHHOLDS, code_of, withholds
from jss.report.findings import Table
from jss.report.groups.rows import counted
from jss.report.record import origins_record, warnings_record
from jss.report.templates.page import Opening, Plot, Provenance, figures_of, page_from
from jss.report.text import notes_text, table_text, warnings_text
from jss.report.wording import condition_text
from jss.roles import title_of

if TYPE_CHECKING:
    from jss.io.tables.results import Samples

T = TypeVar("T")

_MOST_NAMES, _MOST_NOTES, _FEW_GROUPS = 6, 12, 5


@dataclass(frozen=True)
class Outcome(Generic[T]):
    """One group's result, or the error that it would have met alone."""

    labels: Mapping[str, str]
    samples: Samples | None = None  # if they could be read
    result: T | None = None
    error: JssError | None = None
    warnings: tuple[JssWarning, ...] = ()

    @property
    def name(self) -> str:
        return condition_text(self.labels)

    @property
    def label(self) -> str:
        return ", ".join(self.labels.values())


class Section(NamedTuple):
    """One group's part of the page."""

    opening: Opening
    tables: Sequence[Table] = ()
    notes: Sequence[str] = ()
    plots: Sequence[Plot] = ()
    data: Sequence[Table] = ()


class Overview(ABC, Generic[T]):
    """The three views of many groups' outcomes. A subclass says how its kind of result is shown."""

    default_title: str

    def __init__(self, outcomes: Sequence[Outcome[T]]) -> None:
        self.outcomes = outcomes
        self.answered = [(each, each.result) for each in outcomes if each.result is not None]

    @abstractmethod
    def tables(self) -> list[Table]:
        """The table with a row for each group, after any that concern them all."""

    @abstractmethod
    def opening(self) -> Opening:
        """The conclusion for all the groups."""

    @abstractmethod
    def plots(self) -> list[Plot]:
        """Those that compare the groups."""

    @abstractmethod
    def record_of(self, result: T) -> dict[str, Any]:
        """The object that the group would print alone."""

    @abstractmethod
    def notes_of(self, result: T) -> Sequence[str]:
        """Its notes, but for its warnings."""

    @abstractmethod
    def section_of(self, outcome: Outcome[T], result: T) -> Section:
        """Its part of the page."""

    def misses(self, outcome: Outcome[T]) -> bool:
        """Whether the group has a verdict, and that is not "met"."""
        return False

    def record(self) -> dict[str, Any]:
        def of_group(each: Outcome[T]) -> dict[str, Any]:
            return {
                "group": each.labels,
                **(self.refusal(each) if each.result is None else self.record_of(each.result)),
            }

        return {"groups": list(map(of_group, self.outcomes))}

    def refusal(self, outcome: Outcome[T]) -> dict[str, Any]:
        """The object of a group with no result."""
        error = outcome.error
        return {
            "status": "bad_input" if isinstance(error, InputError) else getattr(error, "status", None) or "no_result",
            "error": str(error),
            "notes": [*(each.message for each in outcome.warnings), str(error)],
            "warnings": warnings_record(outcome.warnings),
            "data": origins_record(outcome.samples.origins if outcome.samples else {}),
        }

    def text(self) -> str:
        notes, opening = self.notes(), self.opening()
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [f"There are {len(notes) - _MOST_NOTES:,} more notes, in --json and --report."]
        parts = [
            *map(table_text, [*self.inputs(), *self.tables()]),
            notes_text(notes),
            warnings_text(self.warnings()),
            notes_text(self.errors(), "No result"),
            "\n".join([*opening.answer, *filter(None, [opening.verdict])]),
        ]
        return "\n\n".join(filter(None, parts))

    def page(self, title: str | None, provenance: Provenance) -> str:
        def of_group(outcome: Outcome[T]) -> dict[str, Any]:
            refused = Section(Opening([], {}, outcome.warnings, f"No result. {outcome.error}", "withheld"))
            section = refused if outcome.result is None else self.section_of(outcome, outcome.result)
            return {"name": outcome.name, **section._asdict(), "figures": figures_of(section.plots)}

        read = next((each.samples for each in self.outcomes if each.samples), None)
        opening = self.opening()
        return page_from(
            "groups.html",
            title or self.default_title,
            opening._replace(scope={**opening.scope, **{f"{title_of(r)} data": x for r, x in self.sources().items()}}),
            provenance.with_files(read.checksums if read else {}),
            tables=self.tables(),
            figures=figures_of(self.plots() if self.answered else []),
            errors=self.errors(),
            notes=(),
            data_tables=(),
            sections=list(map(of_group, self.outcomes)),
        )

    def inputs(self) -> list[Table]:
        """For the terminal, what the page has in its opening."""
        return [Table("Data", [], [[*each] for each in self.sources().items()])]

    def sources(self) -> dict[str, str]:
        """Where each role's values are from, and how many were read."""
        read, texts = [each.samples.origins for each in self.outcomes if each.samples], {}
        for role, first in (read[0] if read else {}).items():
            distinct = {origins[role].rows.tobytes(): origins[role] for origins in read}.values()
            values, censored = (sum(getattr(each, name) for each in distinct) for name in ("values", "censored"))
            spread = f"in {counted(len(read))}" if len(distinct) == len(read) else "for every group"
            texts[role] = (
                f"{values:,} values read{f' ({censored:,} censored)' * bool(censored)} {spread}, "
                f"{sum(each.blanks for each in distinct):,} blanks skipped, from {first.place}, "
                f"{'row' if first.turned else 'column'} {first.column}"
            )
        return texts

    def warnings(self) -> list[JssWarning]:
        """Each warning once, with its groups. Among many groups, one example stands for each mild code."""
        found = self._once(lambda each: [(w.message, code_of(w), withholds(w)) for w in each.warnings])
        shown, examples = [], dict[str, list[tuple[str, list[Outcome[T]]]]]()
        for (message, code, firm), owners in sorted(found.items(), key=lambda item: not item[0][2]):
            if firm or len(self.outcomes) <= _FEW_GROUPS:
                shown.append(JssWarning(self._said_of(owners, message), code, tentative=WITHHOLDS[code] and not firm))
            else:
                examples.setdefault(code, []).append((message, owners))
        for code, ((message, owners), *rest) in examples.items():
            others = list({id(each): each for _, own in rest for each in own}.values())
            alike = f" Likewise for {self._names(others)}." if others else ""
            shown.append(JssWarning(self._said_of(owners, message) + alike, code, tentative=WITHHOLDS[code]))
        return shown

    def notes(self) -> list[str]:
        """Each note once, with its groups, and the commonest first."""
        found = self._once(lambda each: () if each.result is None else self.notes_of(each.result))
        return [self._said_of(found[note], note) for note in sorted(found, key=lambda note: -len(found[note]))]

    def errors(self) -> list[str]:
        return [f"{each.name}: {each.error}" for each in self.outcomes if each.error]

    def _once(self, items_of: Callable[[Outcome[T]], Iterable[Any]]) -> dict[Any, list[Outcome[T]]]:
        found: dict[Any, list[Outcome[T]]] = {}
        for outcome in self.outcomes:
            for item in dict.fromkeys(items_of(outcome)):
                found.setdefault(item, []).append(outcome)
        return found

    def _said_of(self, owners: list[Outcome[T]], text: str) -> str:
        is_common = len(owners) > 1 and sum(each.result is not None for each in owners) == len(self.answered) > 1
        return text if is_common else f"{self._names(owners)}: {text}"

    def _names(self, owners: list[Outcome[T]]) -> str:
        more = f" and {len(owners) - _MOST_NAMES:,} more" * (len(owners) > _MOST_NAMES)
        return "; ".join([owners[0].name, *(each.label for each in owners[1:_MOST_NAMES])]) + more
