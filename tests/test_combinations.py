"""A sample of `make check-combinations`."""

import pytest

from checks.combinations import QUANTITIES, TRUTHS, verdicts


@pytest.mark.parametrize(
    ("family", "quantity", "setting", "refusals"),
    [
        ("power_lindley", 6, "fixed", {"empirical", "pivotal"}),
        ("parallel", 0, "censored", {"empirical", "pivotal", "fiducial"}),
    ],
)
def test_every_method_gives_a_sane_result_or_a_refusal(family, quantity, setting, refusals):
    found = verdicts(TRUTHS[family], QUANTITIES[quantity], setting)
    assert found == {method: "refused" if method in refusals else "sane" for method in found}
