"""Results as the objects that `--json` prints."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from jss.errors import JssWarning
from jss.model.observations import units_of
from jss.report.conditions.tables import programme_record
from jss.report.findings import Findings
from jss.report.requirement import requirement_record

if TYPE_CHECKING:
    from jss.analysis.estimate import Estimate
    from jss.analysis.posterior import Posterior
    from jss.io.tables.results import Origin

_ESTIMATE_FIELDS = (
    *("method", "estimate", "complement", "se", "lower", "upper", "level"),
    *("bound", "complement_lower", "complement_upper", "details"),
)


def findings_record(findings: Findings) -> dict[str, Any]:
    fit, model = findings.fit, findings.model
    return {
        "quantity": findings.estimates[0].quantity.spec,
        "status": findings.status,
        "notes": [*(each.message for each in findings.warnings), *findings.notes],
        "warnings": warnings_record(findings.warnings),
        "loglik": None if fit is None else fit.loglik,
        "n": {role: units_of(sample) for role, sample in findings.data.items()},
        "parameters": {} if fit is None else {n: {"estimate": v, "se": fit.se[n]} for n, v in fit.params.items()},
        "estimates": [_estimate_record(each) for point in findings.curve or [findings] for each in point.estimates],
        "refused": [{"method": method, "reason": reason} for method, reason in findings.refused.items()],
        "families": {} if model is None else {role: family.spec for role, family in model.families.items()},
        **{name: term.spec for name, term in (model.structure.terms if model else {}).items()},
        "shared": [] if model is None else list(model.shared),
        "posterior": None if findings.posterior is None else _posterior_record(findings.posterior),
        "references": findings.references,
        "data": origins_record(findings.origins),
        **programme_record(findings),
        **_judged(findings),
        **({"curve": [_point_record(each) for each in findings.curve]} if findings.curve else {}),
    }


def _estimate_record(estimate: Estimate) -> dict[str, Any]:
    return {name: getattr(estimate, name) for name in (*_ESTIMATE_FIELDS, *["at"] * bool(estimate.at))}


def _point_record(point: Findings) -> dict[str, Any]:
    return {**_estimate_record(point.estimates[0]), "warnings": warnings_record(point.warnings), **_judged(point)}


def _judged(findings: Findings) -> dict[str, Any]:
    if findings.requirement is None:
        return {}
    return {"requirement": requirement_record(findings.requirement) | ({"at": findings.at} if findings.at else {})}


def warnings_record(warnings: Iterable[JssWarning]) -> list[dict[str, Any]]:
    return [
        {"code": each.code, "message": each.message, **({"tentative": True} if each.tentative else {})}
        for each in warnings
    ]


def origins_record(origins: Mapping[str, Origin]) -> dict[str, Any]:
    return {
        role: {"source": origin.place, "values": origin.values, "censored": origin.censored, "blanks": origin.blanks}
        for role, origin in origins.items()
    }


def _posterior_record(post: Posterior) -> dict[str, Any]:
    columns = {"mean": post.params, "sd": post.sd, "rhat": post.rhat, "ess": post.ess, "mcse": post.mcse}
    columns["prior"] = post.priors
    parameters = {name: {field: column[name] for field, column in columns.items()} for name in post.model.parameters}
    return {"kernel": post.kernel, "parameters": parameters}
