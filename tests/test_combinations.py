"""A sample of `make check-combinations`."""

import pytest

from validation.cases.designs import OWN_DESIGNS
from validation.combinations import METHODS, ORDERED, QUANTITIES, TRUTHS, dealt, verdicts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "quantity", "setting", "refusals"),
    [
        ("power_lindley", 6, "fixed", {"empirical", "pivotal", *OWN_DESIGNS}),
        ("parallel", 0, "censored", {"empirical", "pivotal", "fiducial", *ORDERED, *OWN_DESIGNS}),
    ],
)
def test_every_method_gives_a_sane_result_or_a_refusal(family, quantity, setting, refusals):
    found = verdicts(TRUTHS[family], QUANTITIES[quantity], setting)
    assert found == {method: "refused" if method in refusals else "sane" for method in found}


def test_dealing_brings_every_method_to_every_family_and_every_quantity():
    hands = [[set(dealt(family, place)) for place in range(len(QUANTITIES))] for family in range(len(TRUTHS))]
    assert all(set().union(*own) == set(METHODS) for own in [*hands, *zip(*hands)])
