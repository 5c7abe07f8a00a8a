"""Everything that one analysis found, and its tables. The terminal, JSON and HTML are three views of it."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from jss.distributions.composite import composite_in
from jss.errors import JssError, JssWarning
from jss.model.observations import counts_of, limits_of, units_of
from jss.report import wording
from jss.report.limit_states.tables import driver_rows
from jss.report.steps import has_conditions, is_truncated
from jss.report.wording import number

if TYPE_CHECKING:
    from jss.analysis.estimate import Estimate
    from jss.analysis.fit import Fit
    from jss.analysis.model import Model
    from jss.analysis.posterior import Posterior
    from jss.io.tables.results import Origin
    from jss.planning.requirement import Verdict


class Table(NamedTuple):
    """Text cells under a title. An empty `header` means a list of names and values."""

    title: str
    header: list[str]
    rows: list[list[str]]
    remark: str = ""  # which the report puts beneath it


@dataclass(frozen=True, kw_only=True)
class Findings:
    estimates: tuple[Estimate, ...]
    as_read: Mapping[str, Any]
    origins: Mapping[str, Origin] = field(default_factory=dict)
    checksums: Mapping[str, str] = field(default_factory=dict)  # the SHA-256 of each file that was read
    fit: Fit | None = None
    posterior: Posterior | None = None
    status: str = "ok"
    refused: Mapping[str, str] = field(default_factory=dict)  # the reason for each method with no result
    warnings: tuple[JssWarning, ...] = ()
    remarks: tuple[str, ...] = ()  # notes besides those that the fit and the estimates carry
    requirement: Verdict | None = None
    fitted_model: Model | None = None  # for a result that needs no maximum of the likelihood
    curve: tuple[Findings, ...] = ()  # those at each of several conditions, of which these are the worst

    @functools.cached_property
    def data(self) -> dict[str, Any]:
        """Each sample, with the survivors that its scheme implies."""
        from jss.model.padding import as_units

        return {role: (as_units(x) or x) if getattr(x, "scheme", None) else x for role, x in self.as_read.items()}

    @property
    def model(self) -> Model | None:
        source = self.fit or self.posterior
        return self.fitted_model if source is None else source.model

    @property
    def notes(self) -> list[str]:
        """Each note once, and none that is also a warning."""
        carriers = [each for each in (self.fit, self.posterior, *self.estimates) if each is not None]
        notes = dict.fromkeys([*self.remarks, *(note for each in carriers for note in each.notes)])
        warned = {each.message for point in (self, *self.curve) for each in point.warnings}
        return [note for note in notes if note not in warned]

    @property
    def references(self) -> dict[str, tuple[str, ...]]:
        """The sources of all that the estimates used."""
        return {what: works for each in self.estimates for what, works in each.references.items()}

    @property
    def at(self) -> Mapping[str, Any]:
        """The condition that the answer is for."""
        return self.estimates[0].at

    @functools.cached_property
    def assumptions(self) -> list[dict[str, Any]]:
        """Large-sample tests of what a regression or the weakest-link law assumes."""
        if self.fit is None or not any(map(has_conditions, self.as_read.values())):
            return []
        return self.fit.test_assumptions("chi-square").to_dict("records")

    @functools.cached_property
    def shares(self) -> Mapping[str, float]:
        """Each mode's share of the failure probability, where the answer has one."""
        quantity = self.estimates[0].quantity
        if (
            self.fit is None
            or not composite_in(self.fit.model.families.get("strength"))
            or quantity.name != "reliability"
        ):
            return {}
        with contextlib.suppress(JssError):
            return self.fit.mode_shares(quantity, at=self.at or None)
        return {}

    def prepare(self) -> None:
        """Compute now what the fit would leave until it is shown, so that groups do so in one batch."""
        if self.fit is not None:
            _ = self.fit.se, self.assumptions, self.shares

    def input_tables(self, intervals: tuple[str, Mapping[str, str]] | None = None) -> Iterator[Table]:
        """The data, the model and its parameters. `intervals` is a further column for those, with its heading."""
        yield Table("Data", [], [[role, self._sample(role)] for role in self.data])
        if self.model is not None:
            rows = [[role, family.spec] for role, family in self.model.structure.parts.items()]
            if self.model.shared:
                rows.append(["shared", ", ".join(self.model.shared)])
            yield Table("Model", [], rows)
        if (fit := self.fit) is not None:
            title = f"Parameters (log-likelihood {fit.loglik:.3f}, AICc {fit.aicc:.2f})"
            rows = [[name, number(value), number(fit.se[name], 3)] for name, value in fit.params.items()]
            header = ["parameter", "estimate", "std. error"]
            if intervals is not None:
                header, rows = [*header, intervals[0]], [[*row, intervals[1][row[0]]] for row in rows]
            yield Table(title, header, rows)
        if (post := self.posterior) is not None:
            sd, rhat, ess, priors = post.sd, post.rhat, post.ess, post.priors
            rows = [
                [name, number(mean), number(sd[name], 3), f"{rhat[name]:.3f}", f"{ess[name]:,.0f}", priors[name]]
                for name, mean in post.params.items()
            ]
            yield Table(f"Posterior ({post.kernel} kernel)", ["parameter", "mean", "sd", "R-hat", "ESS", "prior"], rows)
        elif stated := [each.details["priors"] for each in self.estimates if "priors" in each.details]:
            yield Table("Priors", [], [[name, prior] for name, prior in stated[0].items()])

    def estimate_tables(self) -> Iterator[Table]:
        """A table for each quantity and kind of interval, then one for its complement, then what methods add."""
        groups: dict[tuple[Any, ...], list[Estimate]] = {}
        for each in self.estimates:
            groups.setdefault((each.quantity, each.level, each.bound), []).append(each)
        for group in groups.values():
            first, name = group[0], wording.described(group[0].quantity)
            rows = [
                [e.method, wording.value_text(e.estimate, e.complement), number(e.se, 3), wording.limits_text(e)]
                for e in group
            ]
            yield Table(name, ["method", "estimate", "std. error", wording.limits_name(first)], rows)
            if first.complement is not None:
                header = ["method", "estimate", wording.limits_name(first, of_complement=True)]
                rows = [[e.method, wording.scientific(e.complement), wording.complement_limits_text(e)] for e in group]
                yield Table(wording.complement_name(first.quantity).capitalize(), header, rows)
        yield from (Table(*each) for each in driver_rows(self.estimates[0].details, self.estimates[0].complement))
        if rows := [[each.method, each.diagnostics] for each in self.estimates if each.diagnostics]:
            yield Table("Diagnostics", [], rows)

    def _sample(self, role: str) -> str:
        if role in self.origins:
            return str(self.origins[role])
        sample = self.data[role]
        low, high = limits_of(sample)
        censored = int(counts_of(sample)[low != high].sum())
        kinds = f" ({censored:,} censored)" * bool(censored) + ", truncated" * is_truncated(sample)
        return f"{units_of(sample):,} values{kinds}"
