"""The parts of the reference that come from the code. Each function here returns Markdown, and a page names it."""

import importlib
import inspect
import re
from collections.abc import Iterable

import click

import jss
from jss.bibliography.citations import SOURCES
from jss.bibliography.works import WORKS
from jss.catalogue import CATALOGUE
from jss.cli.app import EXIT_STATUSES, app
from jss.distributions import COMBINATORS, FIXED
from jss.methods import NAMES
from jss.model.copulas import COPULAS
from jss.model.schemes.named import SCHEMES
from jss.planning.warning_codes import CODES
from jss.quantities import QUANTITIES
from jss.roles import ROLES
from tools.pages import DOCS
from tools.site import limits as limit_table
from tools.site.docstrings import as_markdown, escaped
from tools.site.formulas import as_latex
from validation.data_kinds import table as data_kinds_table

_SPECS = {"combinator": FIXED | COMBINATORS, "quantity": QUANTITIES}
_SPECS |= {"scheme": SCHEMES, "copula": COPULAS}
# The API's headings, by the start of a module's name. The first that matches is taken.
_HEADINGS = {
    "Models and results": ("analysis", "selection"),
    "Verdicts, basis values and plans": ("planning",),
    "Data and sampling schemes": ("io.tables", "model.observations", "model.schemes", "datasets"),
    "Distributions": ("distributions",),
    "Quantities": ("quantities",),
    "Dependence": ("model",),
    "Methods and priors": ("methods", "inference"),
    "Simulation studies": ("sweeps", "io"),
    "Plots and reports": ("report", "plot"),
    "Errors": ("errors",),
}


def _table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    header = list(header)
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(re.sub(r"(?<!\\)\|", r"\\|", str(c)) for c in line) + " |" for line in lines)


def _short(key: str) -> str:
    """A work as it is cited in passing, such as Fraser et al. (1999)."""
    head, year = re.match(r"(.*?)(?: \((\d{4})\)|\. \w+ [a-z])", WORKS[key]).groups()
    names = re.split(r", (?=[A-Z])| and ", re.sub(r", (?:[A-Z]\.[ -]?)*[A-Z]\.?(?=,| and |$)", "", head))
    who = f"{names[0]} et al." if len(names) > 2 or "others" in names else " and ".join(names)
    return f"{who} ({year})" if year else who


def _cited(kind: str, name: str) -> str:
    return "; ".join(f"[{_short(key)}](#{key.replace('_', '-')})" for key in SOURCES[kind].get(name, "").split())


def docstring(module: str) -> str:
    """All but its first paragraph, which says what the module is for."""
    return as_markdown(importlib.import_module(module).__doc__.partition("\n\n")[2])


def api() -> str:
    """Every public name, with the members that the tests pin."""
    lines = (DOCS.parent / "tests" / "public_names.txt").read_text(encoding="utf-8").splitlines()
    pinned = [line.partition("(")[0] for line in lines if not line.startswith("jss ")]
    entries = {heading: [] for heading in _HEADINGS}
    for name in sorted(jss.__all__, key=str.lower):
        thing, members = getattr(jss, name), [each.partition(".")[2] for each in pinned if each.startswith(f"{name}.")]
        if inspect.ismodule(thing):
            entry = [f".. autofunction:: jss.{name}.{each}" for each in members if callable(getattr(thing, each))]
        elif thing.__name__ != name:  # a second spelling
            continue
        elif inspect.isclass(thing):
            methods = [
                each for each in members if inspect.isroutine(member := getattr(thing, each, None)) and member.__doc__
            ]
            takes = "" if any(line.startswith(f"{name}(") for line in lines) else "()"
            entry = [f".. autoclass:: jss.{name}{takes}", *(f"   .. automethod:: {each}" for each in methods)]
        else:
            entry = [f".. autofunction:: jss.{name}"]
        module = getattr(thing, "__module__", thing.__name__).removeprefix("jss.")
        entries[next(heading for heading, starts in _HEADINGS.items() if module.startswith(starts))] += entry
    return "\n\n".join(
        "## {}\n\n```{{eval-rst}}\n{}\n```".format(heading, "\n\n".join(entry)) for heading, entry in entries.items()
    )


def commands() -> str:
    parts = []
    for name, command in app.commands.items():
        context = click.Context(command, info_name=f"jss {name}")
        parts += [f"## jss {name}", f"`jss {name} {' '.join(command.collect_usage_pieces(context))}`"]
        for paragraph in inspect.cleandoc(command.help).split("\n\n"):
            parts.append(f"```text\n{paragraph[2:]}\n```" if paragraph.startswith("\b") else escaped(paragraph))
        options = [each for each in command.params if isinstance(each, click.Option)]
        flags, sections = {each.opts[0] for each in options}, {}
        for each in options:
            role, _, general = each.opts[0][2:].partition("-")
            if (role in ROLES and f"--{general}" in flags) or not (record := each.get_help_record(context)):
                continue
            by_role = " †" * (f"--strength-{each.opts[0][2:]}" in flags)
            row = f"`{record[0]}`{by_role}", escaped(record[1])
            sections.setdefault(getattr(each, "section", "Output"), []).append(row)
        parts += [_table([section, ""], rows) for section, rows in sections.items()]
    return "\n\n".join(parts)


def exit_statuses() -> str:
    return _table(["Status", "Meaning"], EXIT_STATUSES.items())


def families() -> str:
    parts = []
    for name, entry in CATALOGUE.items():
        scipy = f" In SciPy it is `{entry.scipy}`." * bool(entry.scipy)
        parts.append(
            f"`{name}({entry.parameters})`, or {{py:class}}`jss.{entry.python}`\n"
            f": $\\displaystyle {as_latex(entry.formula)}$\n\n"
            f"  For {escaped(entry.values)}.{scipy} See {_cited('family', name)}."
        )
    return "\n\n".join(parts)


def specs(kind: str) -> str:
    """What a spec can name, with the opening of its class's docstring."""
    rows = []
    for name, thing in _SPECS[kind].items():
        arguments = [each for each in inspect.signature(thing).parameters if each not in ("args", "given")]
        spec = f"`{name}({', '.join(arguments or getattr(thing, 'parameters', ()))})`".replace("()", "")
        meaning = escaped(" ".join(inspect.getdoc(thing).partition("\n\n")[0].split()))
        source = _cited("family" if kind == "combinator" else kind, name)
        rows.append(f"{spec}, or {{py:class}}`jss.{thing.__name__}`\n: {meaning}" + f" See {source}." * bool(source))
    return "\n\n".join(rows)


def data_kinds() -> str:
    return data_kinds_table()


def methods() -> str:
    described = {name: as_markdown(importlib.import_module(f"jss.methods.{name}").__doc__) for name in NAMES}
    return "\n\n".join(f"## `{name}`\n\n{text}\n\nSee {_cited('method', name)}." for name, text in described.items())


def warning_codes() -> str:
    def row(name, code):
        tentative = f" *Tentative:* {code.tentative}" * bool(code.tentative)
        return f"`{name}`", "Yes" if code.withholds else "No", code.seen + tentative, code.remedy

    return _table(["Code", "Withholds", "What was seen", "What to do"], (row(*each) for each in CODES.items()))


def limits() -> str:
    return _table(["What", "At most"], ((what, f"{most:,}") for what, most in limit_table.values().items()))


def bibliography() -> str:
    parts = []
    for key, work in WORKS.items():
        uses = [f"{kind} `{name}`" for kind, own in SOURCES.items() for name in own if key in own[name].split()]
        parts.append(f"({key.replace('_', '-')})=\n{escaped(work)} *For: {', '.join(uses)}.*")
    return "\n\n".join(parts)
