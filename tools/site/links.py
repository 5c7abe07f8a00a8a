"""Check a built site: every link and anchor leads somewhere, and no page loads anything from the network."""

import sys
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class _Page(HTMLParser):
    def __init__(self, file: Path) -> None:
        super().__init__()
        self.anchors, self.targets = {""}, []
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attributes: list[tuple[str, str | None]]) -> None:
        self.anchors |= {value for name, value in attributes if name == "id"}
        self.targets += [(tag, value) for name, value in attributes if name in ("href", "src") and value]


def faults(site: Path) -> Iterator[str]:
    pages = {file.resolve(): _Page(file) for file in site.rglob("*.html")}
    if not pages:
        yield f"{site} has no pages."
    for file, page in pages.items():
        for tag, target in dict.fromkeys(page.targets):
            parts = urlsplit(target)
            there = (file.parent / unquote(parts.path)).resolve() if parts.path else file
            if parts.netloc:
                if tag != "a":
                    yield f"{file} loads {target} from the network."
            elif not there.exists() or (there in pages and unquote(parts.fragment) not in pages[there].anchors):
                yield f"{file} links to {target}, which does not exist."


if __name__ == "__main__":
    sys.exit("\n".join(faults(Path(sys.argv[1]))) or None)
