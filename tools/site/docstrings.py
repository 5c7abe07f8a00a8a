"""A module's docstring as Markdown.

Prose stays prose. A line with an indented one under it is a term and its definition, and a paragraph that is wholly
indented is a formula.
"""

import re
import textwrap


def escaped(text: str) -> str:
    """Outside backticks, the marks of formulas such as r* and x_(i) are not Markdown's."""
    return re.sub(r"`[^`]*`|([*_<$|\[])", lambda found: "\\" * bool(found[1]) + found[0], text)


def as_markdown(docstring: str) -> str:
    parts = []
    for paragraph in docstring.strip().split("\n\n"):
        if paragraph.startswith(" "):
            parts.append(f"```text\n{textwrap.dedent(paragraph)}\n```")
        elif re.match(r".*\n {4}", paragraph):
            for term, meaning in re.findall(r"^(\S.*)\n((?: {4}.*\n?)+)", paragraph, re.MULTILINE):
                parts.append(f"{escaped(term)}\n: {escaped(' '.join(meaning.split()))}")
        else:
            parts.append(escaped(paragraph))
    return "\n\n".join(parts)
