import pytest
from matplotlib.cbook import is_math_text

from jss.escape import for_csv, for_latex, for_markdown, for_matplotlib, for_terminal


def test_terminal_spells_out_control_characters_and_keeps_the_rest():
    assert for_terminal("\x1b[31m[red]<b>Größe\n\u202e") == r"\x1b[31m[red]<b>Größe\n\u202e"


@pytest.mark.parametrize("label", ["$x$", r"\$x$ and $y", r"$\frac{$"])
def test_matplotlib_sees_no_mathematics(label):
    assert not is_math_text(for_matplotlib(label))


def test_latex():
    assert for_latex(r"[a] $x_1$ & \b") == r"{[}a{]} \$x\_1\$ \& \textbackslash{}b"


def test_markdown_keeps_names_and_negative_numbers_readable():
    assert for_markdown("<b>|_x_ delta_link") == r"\<b\>\|\_x\_ delta_link"
    assert for_markdown(-0.5) == "-0.5"


@pytest.mark.parametrize(
    ("label", "cell"), [("=1+1", "'=1+1"), (" @x", "' @x"), ("-1+2", "'-1+2"), ("-1.5e-3", "-1.5e-3"), ("a=b", "a=b")]
)
def test_csv_cells_are_not_formulas(label, cell):
    assert for_csv(label) == cell
