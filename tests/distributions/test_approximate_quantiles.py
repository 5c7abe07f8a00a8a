"""The marks that place an integral's nodes, for a family with no inverse."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special

import jss


class Burr(jss.Distribution):
    parameters = ("c", "k")

    def log_survival(self, x, c, k):
        return -k * jnp.log1p(x**c)


def test_marks_are_near_their_quantiles_or_near_where_the_formula_overflows():
    scores = np.array([-37.0, -6.0, 0.0, 6.0, 37.0])
    log_p, log_q = special.log_ndtr(scores), special.log_ndtr(-scores)
    c, k = np.array([1.5, 3.0, 3.0, 1e6])[:, None], np.array([50.0, 3.0, 0.5, 0.9])[:, None]
    with jax.enable_x64(True):
        marks = np.asarray(jax.jit(Burr.approximate_quantiles)(Burr(c, k), log_p, log_q))
    share = k * np.logaddexp(0, c * np.log(marks)) / -log_q  # of the cumulative hazard that is wanted
    reachable = -log_q / k < 709
    np.testing.assert_allclose(share[:, 1:-1], 1, rtol=1.1e-3)
    np.testing.assert_allclose(np.log(share[:, 0]), 0, atol=14)  # 2% of the log of that tail
    assert (np.where(reachable, share, c * np.log(marks) / 709)[:, -1] > 0.85).all()


@pytest.mark.slow
@pytest.mark.parametrize("c", [0.7, 3, 40])
@pytest.mark.parametrize(("mine", "theirs"), [(0.5, 0.3), (0.9, 1e40), (0.2, 1e150)])
def test_integrals_on_those_marks_are_right(c, mine, theirs):
    found = jss.Reliability().complement(strength=Burr(c, mine), stress=Burr(c, theirs))
    assert found == pytest.approx(mine / (mine + theirs), rel=1e-10, abs=0)
