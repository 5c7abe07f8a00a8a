"""What was tested, whether the model's assumptions hold, and how the failures divide among modes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from jss.distributions.composite import composite_in
from jss.model.covariates import marks_for
from jss.model.observations import counts_of, limits_of
from jss.report.findings import Findings, Table
from jss.report.steps import has_conditions
from jss.report.wording import condition_text, number, setting_text

if TYPE_CHECKING:
    from jss.analysis.fit import Fit

_MOST_LISTED = 16


def programme_tables(findings: Findings, assumptions: Iterable[Mapping[str, Any]] | None = None) -> Iterator[Table]:
    """None, for a plain analysis. `assumptions` are tests to show in place of the findings' own."""
    if (fit := findings.fit) is None:
        return
    for role in (role for role, sample in fit.data.items() if has_conditions(sample)):
        if len(tested := fit.conditions(role)) <= _MOST_LISTED:
            rows = [[*map(setting_text, row)] for row in tested.itertuples(index=False)]
            yield Table(f"Conditions of {role}", list(tested), rows)
    if tests := list(findings.assumptions if assumptions is None else assumptions):
        rows = [
            [
                each["role"],
                each["assumption"],
                number(each["statistic"], 3),
                str(each["df"]),
                number(each["p_value"], 2),
            ]
            for each in tests
        ]
        methods = " and ".join(dict.fromkeys(each["method"] for each in tests if each["method"]))
        remarks = " ".join(f"{each['assumption'].capitalize()}: {each['note']}" for each in tests)
        remark = f"A p-value under 0.05 speaks against the assumption. {remarks}"
        title = f"Tests of the model (likelihood ratio{f', {methods}' * bool(methods)})"
        yield Table(title, ["role", "assumption", "statistic", "df", "p-value"], rows, remark)
    if modes := _modes(findings):
        names = [name for name in ("failures", "share") if name in next(iter(modes.values()))]
        shown = {"failures": "{:,.0f}".format, "share": _share_text}
        rows = [[mode, *(shown[name](each[name]) for name in names)] for mode, each in modes.items()]  # type: ignore[operator]
        at = f" at {condition_text(findings.at)}" * bool(findings.at)
        header = {"failures": "failures known to be its own", "share": f"share of the failure probability{at}"}
        yield Table("Modes of strength", ["mode", *(header[name] for name in names)], rows)


def programme_record(findings: Findings) -> dict[str, Any]:
    """The keys of the JSON object that only such analyses have."""
    data = {} if findings.fit is None else findings.fit.data
    tested = {
        r: findings.fit.conditions(r).to_dict("records") for r, x in data.items() if findings.fit and has_conditions(x)
    }
    found = {"conditions": tested, "assumptions": findings.assumptions, "modes": _modes(findings)}
    return {name: part for name, part in found.items() if part}


def known_modes(fit: Fit, role: str) -> dict[str, np.ndarray]:
    """For each mode, the failures that are known to be its own. It is empty if the data have no labels."""
    if getattr(sample := fit.data.get(role), "mode", None) is None:
        return {}
    marks = marks_for(role, fit.model.families[role], sample)
    certain = (np.sum([*marks.values()], 0) == 1) & np.isfinite(limits_of(fit.data[role])[1])
    return {name: rows & certain for name, rows in marks.items()}


def _modes(findings: Findings) -> dict[str, dict[str, float]]:
    if (fit := findings.fit) is None or composite_in(fit.model.families.get("strength")) is None:
        return {}
    modes: dict[str, dict[str, float]] = {}
    for name, rows in known_modes(fit, "strength").items():
        modes[name] = {"failures": int(counts_of(fit.data["strength"]) @ rows)}
    for name, share in findings.shares.items():
        modes.setdefault(name, {})["share"] = share
    return modes


def _share_text(share: float) -> str:
    return "-" if np.isnan(share) else f"{share:.1%}" if share >= 1e-3 else f"{share:.1e}"
