"""The report: one self-contained HTML page."""

from __future__ import annotations

import base64
import datetime
import io
import os
import platform
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jss.errors import InputError
from jss.escape import for_matplotlib, for_terminal
from jss.io.atomic import write_atomically
from jss.io.tables.samples import Samples
from jss.model.observations import counts_of, limits_of
from jss.report import plots
from jss.report.canvas import Subject
from jss.report.findings import Findings
from jss.report.steps import is_truncated
from jss.report.wording import answer

if TYPE_CHECKING:
    from jss.analysis.estimate import Estimate
    from jss.analysis.fit import Fit
    from jss.analysis.posterior import Posterior

DEFAULT_TITLE = "Stress-strength analysis"
# Text stays text, so that the browser supplies the glyphs of any script, and the same input gives the same image.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "jss", "font.size": 10, "legend.fontsize": 9}


class _Figure(NamedTuple):
    caption: str
    source: str


def write_report(
    path: str | os.PathLike[str],
    fit: Fit,
    estimates: Estimate | Iterable[Estimate] | None = None,
    *,
    posterior: Posterior | None = None,
    samples: Samples | None = None,
    title: str = DEFAULT_TITLE,
    notes: Iterable[str] = (),
) -> None:
    """Write the page that `jss fit --report` writes.

    The first of `estimates` is the answer at the top; the default is `fit.estimate()`. `samples`, from `read_samples`,
    adds the data's names and origin, and the warnings about its file.
    """
    from jss.analysis.estimate import Estimate

    if not hasattr(fit, "loglik") or np.ndim(fit.loglik):
        raise InputError("A report needs the result of model.fit on one data set.")
    estimates = fit.estimate() if estimates is None else estimates
    shown = (estimates,) if isinstance(estimates, Estimate) else tuple(estimates)
    if not shown or not all(isinstance(each, Estimate) and not np.ndim(each.estimate) for each in shown):
        raise InputError("estimates must be one or more results of fit.estimate, each for one data set.")
    cautions = [*(() if samples is None else samples.warnings), *fit.warnings(shown[0].quantity)]
    findings = Findings(
        estimates=shown,
        data=fit.data,
        origins={} if samples is None else samples.origins,
        fit=fit,
        posterior=posterior,
        warnings=tuple(cautions),
        remarks=(*([notes] if isinstance(notes, str) else notes), *(() if samples is None else samples.notes)),
    )
    write_atomically(path, render(findings, title), inputs=() if samples is None else samples.paths)


def render(findings: Findings, title: str, command: str | None = None) -> str:
    """The page's HTML."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jss.report"),
        autoescape=True,
        finalize=lambda value: value if hasattr(value, "__html__") else for_terminal(value),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    packages = {"jss": "jax-stress-strength", "JAX": "jax", "NumPyro": "numpyro", "NumPy": "numpy"}
    return environment.get_template("report.html").render(
        title=title,
        answer=answer(findings.estimates[0]),
        warnings=findings.warnings,
        notes=findings.notes,
        figures=[_Figure(caption, _image(draw)) for caption, draw in _plots(findings)],
        estimate_tables=list(findings.estimate_tables()),
        input_tables=list(findings.input_tables()),
        command=command,
        versions={name: version(package) for name, package in packages.items()} | {"Python": platform.python_version()},
        date=datetime.date.today().isoformat(),
    )


def _plots(findings: Findings) -> Iterator[tuple[str, Callable[..., Any]]]:
    """Each plot's caption, and how to draw it."""
    distributions: Mapping[str, Any] = {}
    if findings.fit is not None:
        distributions = findings.fit.distributions
    elif findings.posterior is not None:
        distributions = findings.posterior.model.distributions(findings.posterior.params)
    shown = Subject(findings.data, distributions)
    labels = {role: origin.name for role, origin in findings.origins.items()}
    units = {origin.unit for origin in findings.origins.values()}
    axis = f"Value ({for_matplotlib(unit)})" if len(units) == 1 and (unit := units.pop()) else "Value"

    def across(plot: Callable[..., Any]) -> Callable[..., Any]:
        return lambda ax: plot(shown, ax=ax, labels=labels).set_xlabel(axis)

    censored = {role: not np.array_equal(*limits_of(sample)) for role, sample in findings.data.items()}
    truncated = [role for role, sample in findings.data.items() if is_truncated(sample)]
    seen = f" For {' and '.join(truncated)}, both describe only the units that could be seen." * bool(truncated)
    if distributions:
        densities = "fitted densities" if findings.fit is not None else "densities at the posterior means"
        arrows = ", and arrowheads are censored values" if any(censored.values()) else ""
        caption = f"Interference: the {densities}. Failures happen where they overlap. Ticks are the data{arrows}."
        if any(np.any(counts_of(sample) > 1) for sample in findings.data.values()):
            caption += " A larger mark stands for more units."
        caption += " Nothing could be seen beyond a dotted line." * bool(truncated)
        yield caption, across(plots.interference)
        yield f"Survival: the model (smooth) beside the data (steps).{seen}", across(plots.survival)
        for role in findings.data:
            counted = " Censored values are allowed for, but have no points of their own." if censored[role] else ""
            caption = f"Probability plot of {role}. The points follow the line if the family fits.{counted}"
            caption += " The probabilities are among the units that could be seen." * (role in truncated)
            yield caption, partial(plots.probability, shown, role, labels=labels)
    else:
        yield "The share of each sample that exceeds a value.", across(plots.survival)
        if not truncated and not any(censored.values()):
            yield "Box plots of the samples.", partial(plots.box, shown, labels=labels)
    if findings.posterior is not None:
        first = findings.estimates[0]
        draw = partial(plots.posterior, findings.posterior, first.quantity, level=first.level)
        yield "The posterior, with its mean and highest-density interval.", draw


def _image(draw: Callable[..., Any]) -> str:
    """A plot as the address of an embedded SVG image."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from|Matplotlib currently does not support")
        figure = Figure(figsize=(4.6, 3.3), layout="constrained")
        draw(ax=figure.add_subplot())
        figure.savefig(image := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
