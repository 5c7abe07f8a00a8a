"""Units among the words of titles. Each factor comes from the definitions of the units, and none from Pint."""

import csv
import io
import math
from pathlib import Path

import pytest

from jss.errors import InputError

FILES = Path(__file__).parents[1] / "data" / "files"
LBF, KGF, INCH = 4.4482216152605, 9.80665, 0.0254
KSI = 1000 * LBF / 25.4**2

# For each title of strength, titles of stress with the factor that puts them in its unit.
CONVERTED = {
    "Strength (MPa)": {
        KSI: """Stress (peak, ksi); Stress [ksi max]; Stress (min. ksi); Stress ksi peak; ksi stress;
        ksi; STRESS_KSI_MAX; stress_min_ksi; stressKsiMax; Stress, ksi (peak); Stress in ksi at 20 °C;
        Stress at 70 F (ksi); Stress (ksi at 70 °F); Stress (ksi) after 100 h; Stress at yield ksi;
        Stress (10^3 psi); Stress (10³ psi); Stress (x1000 psi); Stress (psi × 10³); Stress (psi*1e3);
        Stress, 1000 psi; Stress / 10³ psi; Stress (thousands of psi); Stress (1,000 psi); Stress ('000 psi);
        stress_psi_x1000; Stress (kip/in²); Stress (kips per square inch); Stress (1000 lb/sq. in.);
        Stress (0.2% offset, ksi); Rp0.2 ksi; S1_ksi; Stress [ksi] (lot 2); stress-ksi-max;
        Stress (ksi, 10 mm bar); Stress (R = 0.1, ksi); Stress..ksi.; Stress (max) (ksi); Stress (ksi) (max)""",
        1e-3: """Spannung in kN/m²; Spannung (max. kPa); Contrainte en kPa à 20 °C;
        Tensión (kPa, máx.); Напряжение, кПа (макс.); Напряжение при 20 °С, кПа; 应力(kPa); 最大应力kPa; 应力/千帕;
        応力［㎪］; 응력(kPa, 최대); Stress (kNm-2); Stress (kN m-2); Stress (kN m⁻²); Stress (kN·m^-2);
        Stress (kN/m^2); Stress (kN/m**2); stress_kN_m2; Stress (kilopascals); Stress (10⁻³ MPa);
        Stress (Pa x 10^3); stress_kPa_28d; 28-day stress kPa; Stress (kN m−2)""",
        KGF: "Stress (kgf/mm²); Stress (kg/mm2, max); Spannung (kp/mm²); Напряжение, кгс/мм²; stress_kgf_mm2",
        KGF / 100: "Esfuerzo a 28 días (kg/cm2); Tensão (kgf/cm², máx)",
        0.1: "Pressure (bar, max); pressure_bar_max; Druck in bar bei 20 °C; Stress (daN/cm²)",
        1e3: "Stress (max GPa); Stress (kNmm-2); Stress (kN/mm2) at 1 Hz; Stress (MPa) ×10³; Stress [10^9 Pa]",
        1: "Stress (Nmm-2); Stress (Nmm⁻²); stress_Nmm2; Stress (MN/m²); Stress (MNm-2); Stress N/sq mm",
    },
    "Strength (N)": {
        1e3: """Load (kN max); Load (kN min); Load (min, kN); load_kN_min; load_max_kn; Load (N x 1000);
        Load (N) ×10³; Load x1000 (N); Load (×10³ N); Load (1e3 N); Load (N, thousands); Load (kilonewtons);
        Load (kilo N); Kraft (Tsd. N); Kraft in kN nach 100 h; Charge (kN) après 24 heures; Нагрузка, кН, макс;
        载荷（千牛）; Load at break kN; Load 10^3 N; Load (N x 10^3); Load at 5 mm/min (kN); kN; F1 kN; Load kN 2;
        Peak load per year kN; 50-year load (kN); MaxLoadKN""",
        10: "Charge (daN, max); Effort en daN maxi",
        LBF: "Load (lbf, peak); load_lbs_max; Load in lb; Load (pounds force); Load (lb-f)",
        1e3 * LBF: "Load (K lbs); Load in thousands of pounds",
        1e6: "Load (max MN); Load (kN x 1000); Load (millions of N)",
    },
    "Strength (kN)": {1e-3: "load_N_max; Load (N, peak); Load (peak N); Load N at 20 °C; LoadN; Нагрузка, Н"},
    "Speed (rpm)": {
        60: "Speed (Hz, max); Speed (rev/s); Speed (1/s); Speed (s⁻¹); Speed (rps); Speed (cycles/s); Speed (hertz)",
        1: """Drehzahl (U/min); Drehzahl [1/min]; Drehzahl in min⁻¹; Vitesse (tr/min); Частота, об/мин;
        转速(r/min); Speed (rev/min); Speed (revolutions per minute); Velocità (giri/min); Speed (/min)""",
        30 / math.pi: "Speed (rad/s); speed_rad_s; Speed (rad s-1); Speed (radians per second)",
        1 / 6: "Speed (deg/s); Speed (°/s)",
        1e3: "Speed (krpm); Speed (rpm x 1000); Speed (1000/min)",
    },
    "Speed (m/s)": {1 / 3.6: "Wind (km/h); wind_km_h; Wind (km h-1)", 1: "Wind (ms-1); wind_m_s; Wind (m s⁻¹)"},
    "Torque (Nm)": {
        0.01: "Torque (N·cm); Torque (N cm, max); torque_ncm; Torque (cNm); Moment in Ncm; Момент, Н·см",
        1e-3: "Torque (Nmm); Torque (mNm); Torque (N-mm); Torque (mN·m)",
        1e3: "Torque (kNm); Torque (kN.m); Torque (KNM); torque_kN_m",
        10: "Couple (daN.m); Couple (daNm); Couple (m.daN)",
        1: "applied_nm; Applied (N m); Applied (newton metres); Applied (NM)",
        LBF
        * INCH: "Torque (in-lb); Torque (lbf·in); Torque (in lb); Torque (in. lbs); Torque (lb-in, max); torque_inlb",
        12 * LBF * INCH: "Torque (ft-lbs); Torque (lbf ft); torque_ftlb; Torque (foot-pounds); torque_ft_lb",
        LBF * INCH / 16: "Torque (oz-in); Torque (ozf·in)",
        KGF / 100: "Torque (kgf·cm); Torque (kgfcm); Torque (kg-cm)",
    },
    "Life (cycles)": {
        1e3: "Demand (kcycles); Cycles (x1000); Cycles ×10³; Thousands of cycles; Demand (10³ cycles)",
        1e6: "Demand (Mcycles); million_revolutions; Lastwechsel (Mio.); Demand (10^6 cycles) at 200 MPa; Cycles (10⁶)",
        1e4: "寿命(万次)",
    },
    "Life (h)": {
        24: "Days in service; Mission (days) at 85 °C; Number of days; Einsatz in Tagen; mission_days_max",
        1 / 60: "Mission (min); Minutes to breakdown at 30 kV; Mission at 30 kV (minutes); minutes",
        1e3: "Mission (1000 h); Mission (h x 1000); Наработка, тыс. ч",
    },
    "Hours to failure": {24: "Days in service"},
    "Life (x1000)": {1e3: "Demand (×10⁶)"},
    "KIc (MPa√m)": {KSI * INCH**0.5: "K (ksi√in); K (ksi in^0.5); K (ksi·in1/2); K (ksi sqrt(in))", 1: "K (MN m-3/2)"},
    "Strain (%)": {1e-4: "Peak (µε); Peak (µm/m)", 100: "Peak (mm/mm); Peak [-]", 0.1: "Peak (‰)"},
    "Breakdown (kV/mm)": {1: "Field (MV/m); Field (kVmm-1)", 1 / 25.4: "Field (kV/in)"},
    "Breakdown (kV)": {1e-3: "Surge (V, peak); Surge (V rms)"},
}
# Titles that state only a condition, or the same unit with one. The numbers stay as they are, with no warning.
UNCHANGED = """Life at 30 kV | Life at 500 V; Strength after 100 h | Strength after 30 min;
life_30kV | life_500V; Life @ 100 MPa | Life @ 20 ksi; Strength (28 days) | Strength (24 h);
Strength (10 mm) | Strength (1 in); strength_10mm | strength_2in; Strength 20 °C | Strength 300 K;
Strength (at 20 °C) | Strength (at 150 °F); Strength (T = 20 °C) | Stress (T = 300 K);
28-day strength | 24-hour strength; Strength day 28 | Strength week 1;
Strength after one year | Strength after six months; Festigkeit nach 28 Tagen | Festigkeit nach 24 Stunden;
Lebensdauer bei 2 kN | Lebensdauer bei 500 N; Résistance à 28 jours | Résistance à 24 heures;
Resistencia a los 28 días | Resistencia a las 24 horas; Прочность через 28 сут | Прочность через 24 ч;
Ресурс при 100 МПа | Ресурс при 900 кПа; 28天强度 | 24小时强度; 100MPa寿命 | 1GPa寿命;
Strength (MPa) | Stress at 20 °C; Strength (MPa) | Stress (100 mm); Strength (MPa) | Stress (1000 h);
Strength (MPa) | Stress after 1000 cycles; Fatigue strength (10^7 cycles) | Stress (MPa);
Strength at 10⁶ cycles | Strength at 10⁷ cycles; Strength at 2 x 10^6 cycles (MPa) | Stress (MPa);
Strength (MPa) at 1000 h | Strength (MPa) at 10000 h; Strength (MPa, 1000 h) | Strength (MPa, 100 h);
Strength (100 mm) | Strength (1000 mm); Life (h) at 1 kN | Life (h) at 900 N;
Strength (MPa) 10 x 10 mm | Strength (MPa) 100 x 100 mm; Yield X100 (MPa) | Stress (MPa);
0.2% proof | Stress (MPa); Strength at 50% RH | Stress (MPa); Bar strength (MPa) | Stress (MPa);
ft (MPa) | Stress (MPa); Strength in air | Stress (MPa); Strength (MPa) | Second test;
Strength (kN) | Load per day; Cycles to failure (N) | Demand; Strength PA | Strength PP;
Strength (N/25 mm) | Peel (N/25 mm); Load (kN) at 1000 rpm | Load (kN) at 50 Hz;
Strength (MPa) | Stress (R=0.1); Life at 1,000 psi | Life at 10,000 psi; Life at 1e3 N | Life at 1e4 N;
Strength 2024 (MPa) | Stress 1000 (MPa)"""
# The numbers stay as they are here too, but the titles leave a doubt.
DOUBTED = """Strength (MPa) | Stress, MPa (ksi); Strength (MPa) | Stress (max tsi);
Strength (kN) | Load (tons, peak); Strength (MPa) | Stress (tons/in2); Strength (N) | Load (N/1000);
Strength (N) | Load (N x 2); Strength (N) | Load (100 N); Life (h) | life_1000_h;
Strength (kN) | Load N rig 2; Strength (MPa) | Stress (x1000); Strength | Load (N) x1000;
Life (cycles) | log10(cycles); Strength (N) | Load × 10⁻³ (N); Strength (MPa) | stress_2_ksi;
strength_1_MPa | stress_2_ksi; Strength (1000 h) | Strength (10000 h); Strength (N/25 mm) | Peel (N/50 mm);
Strength (kN) | Load (kN/bolt); Strength (psi) | Pressure (psig, max); Strength (MPa) | Stress (max mPa)"""


def items(text):
    return [" ".join(each.split()) for each in text.split(";")]


def factor(read, strength, stress, codes=(), **options):
    table = io.StringIO(f"{strength}\t{stress}\n3\t2\n")
    samples = read(table, codes, strength=strength, stress=stress, **options)
    assert samples["strength"].tolist() == [3]
    return samples["stress"][0] / 2


@pytest.mark.parametrize(
    ("strength", "stress", "expected"),
    [
        *list(csv.reader((FILES / "titles.csv").read_text().splitlines()))[1:],
        *(
            (strength, stress, size)
            for strength, sizes in CONVERTED.items()
            for size, titles in sizes.items()
            for stress in items(titles)
        ),
        *((*pair.split(" | "), 1) for pair in items(UNCHANGED)),
    ],
)
def test_the_factor_between_two_titles(read, strength, stress, expected):
    assert factor(read, strength, stress) == pytest.approx(float(expected), rel=1e-6)


@pytest.mark.parametrize("pair", items(DOUBTED))
def test_a_doubt_is_said_and_a_stated_unit_settles_it(read, pair):
    assert factor(read, *pair.split(" | "), ["units"]) == 1
    assert factor(read, *pair.split(" | "), unit={"strength": "N", "stress": "kN"}) == 1000


def test_a_speed_that_could_be_in_radians_or_revolutions(read):
    with pytest.raises(InputError, match=r"radians or revolutions.*--unit"):
        factor(read, "Speed (rad/s)", "Speed (1/s)")


def test_a_column_is_found_without_its_unit(read):
    samples = read("Strength in MPa at 20 °C,stress_ksi_max|3,2", strength="strength at 20 °C", stress="stress_max")
    assert samples["stress"] == pytest.approx([2 * KSI])
    assert read("strength_1_MPa,b|3,2", strength="strength_1")["strength"].tolist() == [3]


def test_a_stated_unit(read):
    assert factor(read, "a (MPa)", "b (kN)", unit={"stress": "ksi"}) == pytest.approx(KSI)
    assert factor(read, "a (HV)", "b (Vickers)", unit="HV") == 1
    assert read("x|41.8 kN|39000", strength="x", unit="N")["strength"].tolist() == [41800, 39000]
    long = read("g,v|a,3|b,2", group="g", value="v", strength="a", stress="b", unit={"strength": "N", "stress": "kN"})
    assert long["stress"].tolist() == [2000]


def test_a_stated_unit_that_is_mistaken_for_a_wish_to_convert(read):
    assert factor(read, "a (MPa)", "b (ksi)", ["units"], unit="MPa") == 1
    assert factor(read, "a", "b", ["units"], unit={"stress": "ksi"}) == 1
    assert factor(read, "a", "b", ["units"], unit={"strength": "ksi"}) == 1


@pytest.mark.parametrize(
    ("unit", "message"),
    [
        ({"stress": "kis"}, "cannot convert"),
        ({"stress": "kN"}, "different things"),
        ("1000", "takes a unit"),
        ("", "takes"),
    ],
)
def test_a_stated_unit_that_cannot_be_used(read, unit, message):
    with pytest.raises(InputError, match=message):
        factor(read, "a (MPa)", "b", unit=unit)
