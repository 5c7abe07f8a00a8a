import pytest

from jss.report.wording import number, value_text


@pytest.mark.parametrize(
    ("complement", "text"),
    [(0.25, "0.7500"), (1.234e-3, "0.99877"), (2e-6, "0.99999800"), (3e-25, "1 - 3.00e-25"), (0, "1"), (1, "0")],
)
def test_a_probability_never_rounds_to_one(complement, text):
    assert value_text(1 - complement, complement) == text


def test_numbers():
    values = [1.5, 12345.6, 1234567.0, 1.5e-12, float("inf"), float("nan")]
    assert [number(value) for value in values] == ["1.5000", "12346", "1,234,567", "1.5000e-12", "inf", "-"]
