"""The overview of `jss basis --by`, pooled or not."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from jss.report.basis import (
    DEFAULT_TITLE,
    BasisFindings,
    basis_opening,
    basis_plot,
    basis_record,
    checks_table,
    table_of_checks,
)
from jss.report.evidence import data_tables
from jss.report.findings import Table
from jss.report.groups.overview import Outcome, Overview, Section
from jss.report.groups.rows import codes_text, counted
from jss.report.templates.page import Opening, Plot
from jss.report.wording import number, percent

if TYPE_CHECKING:
    from jss.planning.pooling import Pool

_MOST_COMPARED = 40


class BasisOverview(Overview[BasisFindings]):
    default_title = DEFAULT_TITLE

    def __init__(self, outcomes: Sequence[Outcome[BasisFindings]], pool: Pool | None = None) -> None:
        super().__init__(outcomes)
        self.pool = pool

    def tables(self) -> list[Table]:
        found = [findings.result for _, findings in self.answered]
        batches, limit = any(each.batches for each in found), any(each.limit is not None for each in found)
        header = ["n", *["batches"] * batches, "B-basis", "A-basis", *["tolerance limit"] * limit, "method"]

        def cells(outcome: Outcome[BasisFindings]) -> list[str]:
            if outcome.result is None:
                return ["no result" * (name == "B-basis") for name in header]
            own = outcome.result.result
            limits = map(number, [own.B, own.A, *[own.limit] * limit])
            return [f"{own.n:,}", *[str(own.batches)] * batches, *limits, own.method]

        rows = [[*each.labels.values(), *cells(each), codes_text(each.warnings)] for each in self.outcomes]
        table = Table("Basis values", [*self.outcomes[0].labels, *header, "warnings"], rows)
        return [table] if self.pool is None else [table_of_checks("Checks of the pool", self.pool.checks), table]

    def opening(self) -> Opening:
        answer = [f"There are basis values for {len(self.answered):,} of {counted(len(self.outcomes))}."]
        if pool := self.pool:
            scatter = f"{pool.scatter:.2%}" if pool.kind == "cv" else number(pool.scatter)
            answer.append(
                f"The pooled {pool.measure} is {scatter}{', with the modified CV' * pool.modified_cv}, from {pool.n:,} "
                f"values at {pool.conditions:,} conditions ({pool.df:,} degrees of freedom)."
            )
        for name, share in (("A", 99), ("B", 90)) if self.answered else ():
            lowest, findings = min(self.answered, key=lambda pair: getattr(pair[1].result, name))
            answer.append(
                f"The lowest {name}-basis is {number(getattr(findings.result, name))} ({lowest.name}): with 95% "
                f"confidence, {share}% of its strengths exceed it."
            )
        for own in (findings.result for _, findings in self.answered[:1]):
            if own.content and own.level:
                answer.append(
                    f"With {percent(own.level)} confidence, {percent(own.content)} of a group's strengths exceed its "
                    "tolerance limit."
                )
        method = "CMH-17, with one scatter for all the groups" if pool else "CMH-17, for each group alone"
        opening = Opening(answer, {"Method": method}, self.warnings())
        if pool and any(not each.passed for each in pool.checks):
            doubt = "A check of the pool failed, so these values may be too high. Read the warnings before using them."
            return opening._replace(verdict=doubt, outcome="withheld")
        return opening

    def plots(self) -> list[Plot]:
        if len(self.answered) <= _MOST_COMPARED:
            return [basis_plot({outcome.label: findings for outcome, findings in self.answered})]
        lowest = sorted(self.answered, key=lambda pair: pair[1].result.B)[:_MOST_COMPARED]
        plot = basis_plot({outcome.label: findings for outcome, findings in lowest})
        return [plot._replace(caption=f"{plot.caption} These are the {len(lowest)} groups with the lowest B-basis.")]

    def record(self) -> dict[str, Any]:
        if (pool := self.pool) is None:
            return super().record()
        pooled = {"method": pool.kind, pool.kind: pool.scatter, "modified_cv": pool.modified_cv, "n": pool.n}
        checks = [each._asdict() for each in pool.checks]
        return {"pool": {**pooled, "df": pool.df, "checks": checks}, **super().record()}

    def refusal(self, outcome: Outcome[BasisFindings]) -> dict[str, Any]:
        return {**super().refusal(outcome), "A": None, "B": None}

    def record_of(self, result: BasisFindings) -> dict[str, Any]:
        record, of_pool = basis_record(*result), self.pool.checks if self.pool else []
        return record | {"checks": [*record["checks"], *(each._asdict() for each in of_pool)]}

    def notes_of(self, result: BasisFindings) -> Sequence[str]:
        return [*result.samples.notes, *result.result.notes]

    def section_of(self, outcome: Outcome[BasisFindings], result: BasisFindings) -> Section:
        data = list(data_tables(result.samples, result.samples.origins))
        return Section(basis_opening(result), [checks_table(result.result)], self.notes_of(result), data=data)
