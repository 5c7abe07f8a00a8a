import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from jss.errors import InputError
from jss.io.syntax import MAX_DEPTH, MAX_LENGTH, Call, parse_call

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)
names = st.sampled_from(["a", "weibull", "k_out_of_n", "e5", "information", "µ"])
numbers = st.integers(-(10**9), 10**9) | st.floats(allow_nan=False)


def calls_of(values):
    return st.builds(Call, names, st.lists(values, max_size=2).map(tuple), st.dictionaries(names, values, max_size=2))


def written(value, gap):
    if not isinstance(value, Call):
        return repr(value)
    arguments = [written(each, gap) for each in value.positional]
    arguments += [f"{name}{gap}={gap}{written(each, gap)}" for name, each in value.keywords.items()]
    return f"{value.name}{gap}({gap}{f'{gap},{gap}'.join(arguments)}){gap}"


@seeded
@given(calls_of(numbers | calls_of(numbers)), st.sampled_from(["", " ", "\t\n"]))
def test_any_tree_is_read_back(call, gap):
    assert parse_call(written(call, gap)) == call


@seeded
@given(st.text(max_size=30) | st.text("ae1.,=()+- inf", max_size=30))
def test_any_text_gives_a_tree_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert isinstance(parse_call(text), Call)


def test_forms_of_numbers():
    call = parse_call("f(3, 3.0, .5e1, −2, Inf, -∞,)")
    assert call.positional == (3, 3.0, 5.0, -2, math.inf, -math.inf)
    assert [type(number) for number in call.positional[:2]] == [int, float]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected a name"),
        ("weibull(shape=2", "it ends there"),
        ("weibull(shape=2,5)", "decimals with a point"),
        ("weibull(shape=1, shape=2)", "given twice"),
        ("weibull(shape=1e999)", "too large"),
        ("weibull(shape=2**3)", r"character 16, but found '\*'"),
        ("print('x')", "expected a number"),
        ("weibull.mean()", "end of the spec"),
        ("f(" * (MAX_DEPTH + 1) + ")" * (MAX_DEPTH + 1), "nested at most"),
        ("f(" + " " * MAX_LENGTH + ")", "at most 2,000 characters"),
        (3, "A spec is text"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_errors_say_what_is_wrong(text, message):
    with pytest.raises(InputError, match=message):
        parse_call(text)
