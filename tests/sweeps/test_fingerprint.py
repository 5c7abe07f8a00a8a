import runpy

import pytest

from jss.distributions import COMBINATORS, FAMILIES
from jss.errors import InputError
from jss.quantities import QUANTITIES, as_quantity
from jss.sweeps.simulate import simulate
from jss.sweeps.storage.fingerprint import fingerprint

SOURCE = '''
import functools
import jax
import numpy as np

FACTOR = 2.0
WEIGHTS = np.array([1.0, 2.0])
mean = 1

@jax.jit
def helper(x):
    return FACTOR * x + WEIGHTS[0]

def make(offset):
    def margin(strength, stress, power=1):
        """The margin."""
        return helper(strength.mean() - stress.mean()) ** power + offset + half(3) + third()
    return margin

half = lambda x: x / 2
third = functools.partial(half, 7)
quantity = make(0.25)
'''


def digest_of(source, path):
    path.write_text(source)
    return fingerprint(as_quantity(runpy.run_path(str(path))["quantity"]))


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("strength.mean() - ", "strength.mean() + ", True),
        ("FACTOR = 2.0", "FACTOR = 3.0", True),
        ("[1.0, 2.0]", "[1.5, 2.0]", True),
        ("FACTOR * x", "FACTOR / x", True),
        ("power=1", "power=2", True),
        ("make(0.25)", "make(0.5)", True),
        ("x / 2", "x / 4", True),
        ("half, 7", "half, 8", True),
        ("mean = 1", "mean = 2", False),
        ("The margin.", "A margin.", False),
        ("    return FACTOR * x", "    # why\n\n    return (FACTOR*x)", False),
    ],
)
def test_only_what_the_code_does_counts(tmp_path, old, new, matters):
    assert old in SOURCE
    before, after = digest_of(SOURCE, tmp_path / "a.py"), digest_of(SOURCE.replace(old, new), tmp_path / "b.py")
    assert (before != after) == matters


def test_built_in_objects_have_no_fingerprint():
    system = COMBINATORS["parallel"](FAMILIES["weibull"](shape=2), 3)
    assert fingerprint(system, QUANTITIES["k_out_of_n"](2, 3)) is None


def test_a_folder_refuses_a_quantity_whose_code_changed(study, tmp_path):
    def ratio_times(factor):
        return lambda strength, stress: factor * strength.mean() / stress.mean()

    small = {**study, "reps": 10, "out": tmp_path}
    assert simulate(**small, quantity=ratio_times(2))["true"].tolist() == pytest.approx([6, 2])
    simulate(**small, quantity=ratio_times(2))
    with pytest.raises(InputError, match="the code of a family or quantity in cell 0 has changed"):
        simulate(**small, quantity=ratio_times(3))
