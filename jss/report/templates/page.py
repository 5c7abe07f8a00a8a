"""What every report has: the opening, embedded plots, and the record of how it was made."""

from __future__ import annotations

import base64
import datetime
import io
import platform
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from importlib.metadata import version
from typing import Any, NamedTuple

from jss.errors import JssWarning
from jss.escape import for_terminal
from jss.report.failures import NothingFails

# Text stays text, so that the browser supplies the glyphs of any script, and the same input gives the same image.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "jss", "font.size": 10, "legend.fontsize": 9}
_PACKAGES = {"jss": "jax-stress-strength", "JAX": "jax", "NumPyro": "numpyro", "NumPy": "numpy"}
_HALF_PAGE = 4.6, 3.3  # inches


class Provenance(NamedTuple):
    """The command, if there was one, and the SHA-256 of each file that it read."""

    command: str | None = None
    checksums: Mapping[str, str] = {}

    def with_files(self, checksums: Mapping[str, str]) -> Provenance:
        return self._replace(checksums={**checksums, **self.checksums})


class Opening(NamedTuple):
    """The verdict, the answer, and what they rest on."""

    answer: Sequence[str]
    scope: Mapping[str, str]
    warnings: Sequence[JssWarning]
    verdict: str | None = None
    outcome: str = ""  # "met", "withheld" or "unmet"
    accepted: Collection[str] = ()


class Plot(NamedTuple):
    """A caption, and a function that draws on `ax`."""

    caption: str
    draw: Callable[..., Any]
    size: tuple[float, float] = _HALF_PAGE


class _Figure(NamedTuple):
    caption: str
    source: str
    is_wide: bool


def figures_of(plots: Iterable[Plot]) -> list[_Figure]:
    return [_Figure(each.caption, image, each.size[0] > _HALF_PAGE[0]) for each in plots if (image := _image(each))]


def page_from(template: str, title: str, opening: Opening, provenance: Provenance, **content: Any) -> str:
    """The page's HTML. Every value is escaped."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jss.report"),
        autoescape=True,
        finalize=lambda value: value if hasattr(value, "__html__") else for_terminal(value),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(
        title=title,
        opening=opening,
        provenance=provenance,
        versions={name: version(package) for name, package in _PACKAGES.items()}
        | {"Python": platform.python_version()},
        date=datetime.date.today().isoformat(),
        **content,
    )


def _image(plot: Plot) -> str | None:
    """A plot as the address of an embedded SVG image, or None if there are no failures to draw."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from|Matplotlib currently does not support")
        figure = Figure(figsize=plot.size, layout="constrained")
        try:
            plot.draw(ax=figure.add_subplot())
        except NothingFails:
            return None
        figure.savefig(image := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
