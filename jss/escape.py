"""Users' labels stay plain text wherever they are shown. HTML is left to Jinja's autoescaping."""

import re

# Control characters (terminal escapes among them), line separators, direction overrides and lone surrogates.
_INVISIBLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_NUMBER = re.compile(r"[+-]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_LATEX = str.maketrans(
    {
        **{mark: "\\" + mark for mark in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a table row these would be read as arguments of the line break before it.
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
    }
)
# An underscore inside a word is not emphasis, so names such as delta_link stay readable in the source.
_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])|^[#+]|^-(?![0-9.])")


def for_terminal(label: object) -> str:
    """One line with control characters spelled out, so that a label cannot move the cursor or change colours."""
    return _INVISIBLE.sub(lambda match: ascii(match.group())[1:-1], str(label))


def for_matplotlib(label: object) -> str:
    """Text that matplotlib will not read as mathematics."""
    return for_terminal(label).replace("$", r"\$")


def for_latex(label: object) -> str:
    """Text for LaTeX's text mode."""
    return for_terminal(label).translate(_LATEX)


def for_markdown(label: object) -> str:
    """Text for a Markdown paragraph or table cell."""
    return _MARKDOWN.sub(r"\\\g<0>", for_terminal(label))


def for_csv(label: object) -> str:
    """A cell that a spreadsheet will not run as a formula. Quoting is left to the CSV writer."""
    text = for_terminal(label)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return "'" + text if is_formula else text
