"""Put measured tables into the docs, so that each figure there comes from a command."""

import re
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def replace_between_marks(page: Path, name: str, text: str) -> None:
    """Replace what stands between the comments `<!-- name -->` and `<!-- /name -->`."""
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    pattern = re.compile(f"{re.escape(opening)}.*?{re.escape(closing)}", re.DOTALL)
    content, found = pattern.subn(lambda _: f"{opening}\n{text}\n{closing}", page.read_text(encoding="utf-8"))
    if not found:
        raise ValueError(f"{page} has no place marked {opening}.")
    page.write_text(content, encoding="utf-8")
