"""The Sphinx extension.

A line `<!-- generated: NAME [ARGUMENT] -->` in a page stands for what the function NAME in `reference.py` returns, and
`<!-- include: PATH -->` for another Markdown file. Maths becomes MathML, which browsers typeset with no script.
"""

import os
import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import TextLexer

from experiments.shared.pages import filled
from experiments.shared.paper import Paper
from tools.pages import DOCS
from tools.site import notebooks, reference

_LINK = re.compile(r"\]\(([^)#:]+)")
_STANDS_AT = {DOCS.parent / "README.md": DOCS / "index.md", DOCS.parent / "CHANGELOG.md": DOCS / "changelog.md"}


def _included(file: Path, page: Path) -> str:
    def moved(link: re.Match[str]) -> str:
        target = Path(os.path.normpath(file.parent / link[1]))
        return "](" + Path(os.path.relpath(_STANDS_AT.get(target, target), page.parent)).as_posix()

    return _LINK.sub(moved, file.read_text(encoding="utf-8"))


def _expand(app, name: str, source: list[str]) -> None:
    page, text = DOCS / f"{name}.md", source[0]
    text = re.sub(r"^<!-- include: (\S+) -->$", lambda at: _included(page.parent / at[1], page), text, flags=re.M)
    generated = re.compile(r"^<!-- generated: (\w+) ?(.*?) ?-->$", re.MULTILINE)
    text = generated.sub(lambda at: getattr(reference, at[1])(*at[2].split()), text)
    if page.parent.name == "papers":
        text = filled(text, Paper.named(page.stem).results())
    if page.parent.name == "tutorials":
        notebooks.write(page, notebook := Path(app.doctreedir, f"{page.stem}.ipynb"))
        link = f"{{download}}`Download this tutorial as a notebook <{os.path.relpath(notebook, page.parent)}>`."
        text = text.replace("\n", f"\n\n{link}\n", 1)
    # MyST takes any Markdown file for a page, and those outside the docs are not.
    source[0] = re.sub(r"\[([^\]]+)\]\(([./]+(?:experiments|benchmarks)/\S+\.md)\)", r"{download}`\1 <\2>`", text)


def _inline_maths(writer, node) -> None:
    writer.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _displayed_maths(writer, node) -> None:
    writer.body.append(f'<div class="math">{convert(node.astext(), display="block")}</div>')
    raise nodes.SkipNode


def setup(app) -> None:
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", _expand)
    app.add_html_math_renderer("mathml", (_inline_maths, None), (_displayed_maths, None))
