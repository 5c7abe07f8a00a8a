import io
import math
import subprocess
import sys

import pytest

from jss.errors import InputError
from jss.model.observations import limits_of

KSI = 4448.2216152605 / 25.4**2  # in MPa, from the definitions of the pound and the inch
WIDE = {"strength": "strength", "stress": "load"}
LONG = {"group": "g", "value": "v", **WIDE}
TITLES = ["{} ({})", "{} [{}]", "{}_{}", "{} / {}", "{}/{}", '"{}, {}"', "{} in {}", "{} {}", "{}.{}", "{} (in {})"]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        *((f"{form.format('Strength', 'MPa')},{form.format('Load', 'ksi')}|418,48|386,53", WIDE) for form in TITLES),
        ("strength_mpa,LOAD_KSI|418,48|386,53", WIDE),
        ("Strength（MPa）,Load ［ｋｓｉ］|418,48|386,53", WIDE),
        ("Strength【MPa】,Load／ksi|418,48|386,53", WIDE),
        ("strength,load|（MPa）,〔ksi〕|418,48|386,53", WIDE),
        ("StrengthMPa,LoadKsi|418,48|386,53", WIDE),
        ("strength_N_mm2,load (1000 psi)|418,48|386,53", WIDE),
        ("strength (N mm⁻²),load (10³ lb/in²)|418,48|386,53", WIDE),
        ("strength,load|MPa,[ksi]|418,48|386,53", WIDE),
        ("strength,load|418 MPa,48ksi|386 MPa,53 ksi", WIDE),
        ("strength (MPa),load (MPa)|418,48 ksi|0.386 GPa,53000 psi", WIDE),
        ("strength,unit,load,unit|418,MPa,48,ksi|386,MPa,53,ksi", WIDE),
        ("load_unit,strength_unit,strength,load|ksi,MPa,418,48|ksi,MPa,386,53", WIDE),
        ("strength,,load,|418,MPa,48,ksi|386,MPa,53,ksi", WIDE),
        ("g,v,Einheit|strength,418,MPa|load,48,ksi|strength,386,MPa|load,53,ksi", LONG),
        ("g,v|Strength (MPa),418|Load (ksi),48|Strength (MPa),386|Load (ksi),53", LONG),
    ],
)
def test_units_wherever_they_are_written(read, content, options):
    samples = read(content, **options)
    assert samples["strength"].tolist() == [418, 386]
    assert samples["stress"] == pytest.approx([48 * KSI, 53 * KSI], rel=1e-12)
    assert any("converted" in note for note in samples.notes)


def test_a_file_for_each_role(read):
    samples = read({"strength": io.StringIO("F_kN\n41.8\n38.6"), "stress": io.StringIO("F (N)\n41800\n24100")})
    assert samples["stress"].tolist() == [41.8, 24.1]
    assert "converted from N to kN" in str(samples.origins["stress"])


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        (("°C", "°F"), 100),
        (("°C", "K"), -61.15),
        (("°F", "deg C"), 413.6),
        (("h", "min"), 212 / 60),
        (("kN", "lb"), 212 * 4.4482216152605e-3),
        (("N", "kgf"), 212 * 9.80665),
        (("N·m", "ft-lb"), 212 * 4.4482216152605 * 0.3048),
        (("cycles", "kcycles"), 212e3),
        (("МПа", "кгс/мм2"), 212 * 9.80665),
        (("MPa", "N/mm²"), 212),
        (("m", "furlong"), 212 * 201.168),
    ],
)
def test_conversions(read, units, expected):
    samples = read("strength ({}),load ({})|1,212".format(*units), **WIDE)
    assert samples["stress"] == pytest.approx([expected], rel=1e-5 if "furlong" in units else 1e-12)


def test_limits_are_converted_with_their_values(read):
    content = "strength (kN),load (N),top (kN),from|50,20000,30,10000|60,25000,,15000"
    stress = read(content, high={"stress": "top"}, truncated_below={"stress": "from"}, **WIDE)["stress"]
    assert [each.tolist() for each in limits_of(stress)] == [[20, 25], [30, math.inf]]
    assert stress.truncated_below.tolist() == [10, 15]
    for limit in ({"stress": 5000}, "5 kN"):
        assert read(content, truncated_below=limit, **WIDE)["stress"].truncated_below.tolist() == [5, 5]
    with pytest.raises(InputError, match="needs one, as in '5 kN'"):
        read(content, truncated_below=5, **WIDE)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("strength_MPa,load_kN|1,2", "strength in MPa, stress in kN.*different things"),
        ("strength_MPa,load_N|1,2", "different things"),
        ("strength (kN),load (kg)|1,2", "kgf"),
        ("strength (cycles),load (%)|1,2", "different things"),
        ("strength,load|41 kN,2|400 MPa,3", "row 3.*different things"),
        ("strength,load|41800,2|38.6 kN,3", "row 3.*others have no unit"),
        ("strength (MPa),load|ksi,ksi|1,2", "row 2.*under the title"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, **WIDE)


@pytest.mark.parametrize(
    "titles", ["s (widgets),l (gizmos)", "s (MPa),l (mPa)", "s (kN),l (tons)", "s_kN,l_min", "s (HV),l (HRC)"]
)
def test_units_that_differ_and_cannot_be_converted_get_a_warning(read, titles):
    strength, stress = titles.split(",")
    assert read(f"{titles}|1,2", ["units"], strength=strength, stress=stress)["stress"].tolist() == [2]


@pytest.mark.parametrize(
    "titles", ["lot_C,lot_F", "x (A),x (B)", "s (lot 1),l (lot 2)", "s (measured),l (service)", "s_MPa,l", "s_A,l_min"]
)
def test_titles_that_only_look_like_differing_units(read, titles):
    strength, stress = titles.split(",")
    assert read(f"{titles}|1,2", strength=strength, stress=stress)["stress"].tolist() == [2]


def test_a_unit_on_some_cells_only(read):
    assert read("x|40.1|41.8 kN|39", ["units"], strength="x")["strength"].tolist() == [40.1, 41.8, 39]


def test_equal_units_load_neither_pint_nor_jax():
    script = (
        "import io, sys, jss\n"
        "jss.read_samples(io.StringIO('a_mpa,b,n\\n1,2 MPa,3'), strength='a', stress='b', count={'stress': 'n'})\n"
        "print('pint' in sys.modules, 'jax' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False False\n"
