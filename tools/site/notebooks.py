"""A tutorial as a Jupyter notebook, with the same words and the same code."""

import base64
import re
from pathlib import Path

import nbformat
from nbformat import v4

from tools.pages import Block, blocks

_SETUP = """\
# Let `!jss` find the command in this kernel's environment.
import os
import sysconfig

os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]"""


def _code(block: Block) -> list[str]:
    if block.saved:
        return [f"%%writefile {block.saved}\n{block.text}"]
    if block.language == "sh":
        commands = re.sub(r" \\\n\s*", " ", block.text).splitlines()
        return ["\n".join("!" + command.partition("  #")[0] for command in commands)]
    return [block.text.rstrip()] if block.language == "python" else []  # a cell shows its own output


def _prose(text: str, page: Path) -> nbformat.NotebookNode:
    """A notebook travels alone, so its pictures are attached, and its links become plain words."""
    pictures = {}

    def attached(link: re.Match[str]) -> str:
        if not link[1]:
            return link[2]
        file = page.parent / link[3]
        pictures[file.name] = {"image/png": base64.b64encode(file.read_bytes()).decode()}
        return f"![{link[2]}](attachment:{file.name})"

    text = re.sub(r"(!?)\[([^\]]+)\]\(([^):]+)\)", attached, text.strip())
    return v4.new_markdown_cell(
        re.sub(r"Save\s+this\s+as\s", "The next cell saves this as ", text), attachments=pictures
    )


def write(page: Path, file: Path) -> None:
    text, cells, done = page.read_text(encoding="utf-8"), [], 0
    for block in blocks(page):
        cells += [_prose(text[done : block.span[0]], page), *map(v4.new_code_cell, _code(block))]
        done = block.span[1]
    cells = [cells[0], v4.new_code_cell(_SETUP), *cells[1:], _prose(text[done:], page)]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = v4.new_notebook(cells=[cell for cell in cells if cell.source], metadata={"kernelspec": kernel})
    nbformat.validate(notebook)
    file.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, file)
