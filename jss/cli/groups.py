"""`--by`: one analysis for each group, none of which can stop another, and the exit status of the worst."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

import click
import numpy as np

from jss.cli.console import (
    show,
    show_error,
    show_json,
    status_of,
    warn,
    warnings_apart,
    warnings_so_far,
)
from jss.cli.reports import Report
from jss.cli.requirement import NOT_MET
from jss.engine.gathering import side_by_side
from jss.engine.sizes import ladder_width
from jss.errors import JssError, JssWarning
from jss.io.tables.groups import Group, read_groups
from jss.io.tables.names import listing
from jss.io.tables.reading import Tables
from jss.io.tables.results import Samples
from jss.report.groups.overview import Outcome, Overview

T = TypeVar("T")

_WIDEST = 512  # a larger sample keeps a width of its own, so that it does not slow all the others


def groups_in(tables: Tables, one_unit: bool = False) -> list[Group]:
    """`one_unit` says that the groups meet the same numbers, such as a fixed load, and so must not differ in unit."""
    groups = read_groups(tables)
    if not one_unit or len(units := list(dict.fromkeys(each.unit for each in groups if each.unit))) < 2:
        return groups
    text = f"The groups are in {listing(units)}, but meet the same numbers of the command. Choose one with --unit."

    def warned(samples: Samples) -> Samples:
        return replace(samples, warnings=(*samples.warnings, JssWarning(text, "units")))

    return [replace(g, samples=warned(g.samples)) if isinstance(g.samples, Samples) else g for g in groups]


def each_group(groups: list[Group], work: Callable[[Samples], T]) -> list[Outcome[T]]:
    """Each group's result or refusal. A refusal that all share is about the command, and is raised."""
    context, common = click.get_current_context(), list(warnings_so_far())

    def outcome_of(group: Group) -> Outcome[T]:
        if not isinstance(samples := group.samples, Samples):
            return Outcome(group.labels, error=samples)
        with context.scope(cleanup=False), warnings_apart([*samples.warnings, *common]) as warnings:
            try:
                return Outcome(group.labels, samples, work(samples), warnings=tuple(warnings))
            except JssError as error:
                return Outcome(group.labels, samples, error=error, warnings=tuple(warnings))

    sizes = np.array([len(x) for each in groups if isinstance(each.samples, Samples) for x in each.samples.values()])
    width = ladder_width(int(sizes[sizes <= _WIDEST].max(initial=1)))
    outcomes = side_by_side([partial(outcome_of, group) for group in groups], width)
    if (first := outcomes[0].error) and len(outcomes) > 1 and all(str(each.error) == str(first) for each in outcomes):
        raise first
    return outcomes


def show_overview(overview: Overview[Any], as_json: bool, report: Report | None) -> None:
    """Print and write the results, and exit with the highest status that any group would have alone."""
    for warning in (lines := overview.warnings()):
        warn(warning)
    if as_json:
        show_json(overview.record())
    else:
        show(overview.text(), including=[*lines, *warnings_so_far()])
    for line in overview.errors():
        show_error(line)
    if report is not None:
        report.write(overview.page(report.title, report.provenance))
    statuses = [status_of(each.error) if each.error else NOT_MET * overview.misses(each) for each in overview.outcomes]
    click.get_current_context().exit(max(statuses))
