"""Read the examples in the docs, and put measured tables there, so that each figure comes from a command."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

DOCS = Path(__file__).parent.parent / "docs"
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


class Block(NamedTuple):
    language: str
    text: str
    saved: str | None  # the file that the words before it say to save it as
    span: tuple[int, int]


def blocks(page: Path) -> Iterator[Block]:
    """Each block of code or output, but for those after a comment `<!-- not run: REASON -->`."""
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        before = text[: block.start()].rstrip()
        if not before.rsplit("\n", 1)[-1].startswith("<!-- not run:"):
            saved = re.search(r"Save\s+this\s+as\s+`(\S+)`:$", before)
            yield Block(block[1], block[2], saved and saved[1], block.span())


def replace_between_marks(page: Path, name: str, text: str) -> None:
    """Replace what stands between the comments `<!-- name -->` and `<!-- /name -->`."""
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    pattern = re.compile(f"{re.escape(opening)}.*?{re.escape(closing)}", re.DOTALL)
    content, found = pattern.subn(lambda _: f"{opening}\n{text}\n{closing}", page.read_text(encoding="utf-8"))
    if not found:
        raise ValueError(f"{page} has no place marked {opening}.")
    page.write_text(content, encoding="utf-8")
