import pytest

from jss.errors import InputError
from jss.io.extensions import load_extensions
from jss.io.families import load_families
from jss.io.specs import parse_distribution

SOURCE = """
import jax.numpy as jnp
from jss import Distribution, Weibull

class ParetoTwo(Distribution):
    parameters = ("shape", "scale")

    def log_survival(self, x, shape, scale):
        return -shape * jnp.log1p(x / scale)
"""


def test_a_files_own_families_work_in_specs(tmp_path):
    (path := tmp_path / "mine.py").write_text(SOURCE)
    families = load_families(path)
    assert list(families) == ["pareto_two"]
    assert load_families(path) == families
    assert float(parse_distribution("series(pareto_two(2, 1), 3)", families).sf(1)) == pytest.approx(2.0**-6)
    with pytest.raises(InputError, match="Unknown family"):
        parse_distribution("pareto_two")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "Cannot read"),
        ("x = 1", "defines no family"),
        ("\nx = y", "line 2: NameError"),
        ("def", "SyntaxError"),
        (SOURCE.replace("ParetoTwo", "Gamma"), "'gamma' is taken"),
    ],
)
def test_errors(tmp_path, source, message):
    if source:
        (tmp_path / "mine.py").write_text(source)
    with pytest.raises(InputError, match=message):
        load_extensions(tmp_path / "mine.py")


def test_a_users_file_is_run_once(tmp_path, capsys):
    (tmp_path / "mine.py").write_text("import jss\nprint('ran')\nclass Mine(jss.Weibull): pass\n")
    assert list(load_extensions(tmp_path / "mine.py").families) == ["mine"]
    assert capsys.readouterr().out == "ran\n"
