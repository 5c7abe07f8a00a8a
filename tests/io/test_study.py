import json

import numpy as np
import pandas as pd
import pytest

from jss.analysis.model import Model
from jss.distributions import FAMILIES
from jss.errors import InputError, JssWarning
from jss.io.stored_sweep import StoredSweep
from jss.io.study import read_study, run_study
from jss.sweeps import tasks
from jss.sweeps.simulate import simulate
from jss.sweeps.storage.folder import Folder

STUDY = """
seed = 3
reps = 200
quantity = "reliability"
methods = ["delta"]
model = { strength = "exponential", stress = "exponential" }
truth = [{ strength.rate = 1, stress.rate = 3 }]
sizes = [{ strength = 10, stress = 10 }]
"""
FAMILY = """
import jss

class Memoryless(jss.Distribution):
    parameters = ("rate",)

    def log_survival(self, x, rate):
        return -rate * x

    def inverse(self, log_p, log_q, rate):
        return -log_q / rate
"""


@pytest.fixture
def write(tmp_path):
    def write(text, name="study.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def cells_of(path):
    return read_study(path)._described["cells"]


def test_a_file_is_the_arguments_of_simulate(write):
    model = Model(strength=FAMILIES["exponential"](), stress=FAMILIES["exponential"]())
    arguments = {"truth": [{"strength.rate": 1, "stress.rate": 3}], "sizes": [10], "methods": ["delta"], "seed": 3}
    pd.testing.assert_frame_equal(run_study(write("\ufeff" + STUDY)), simulate(model, **arguments, reps=200))
    assert run_study(write(STUDY), reps=50)["reps"][0] == 50
    assert run_study(write(STUDY), scale=0.1)["reps"][0] == 20


def test_cells_in_a_csv_file_equal_cells_in_the_study(write):
    common = STUDY.replace('"reliability"', '"remaining_cdf(1)"') + 'priors = { strength.rate = "gamma(1, 2)" }\n'
    inline = """
    [[cells]]
    labels = { table = 1, case = "07" }
    model.strength = "parallel(exponential, 3)"
    truth.strength.rate = 0.5
    sizes = { strength = 8, stress = 9 }
    priors.stress.rate = "gamma(3, 0.665)"
    [[cells]]
    labels.table = 2
    quantity.at = [2, 3]
    censoring.stress.removals = [1, 0, 6]
    """
    write(
        "labels.table,labels.case,model.strength,truth.strength.rate,sizes.strength,sizes.stress,priors.stress.rate,"
        "quantity.at,censoring.stress.removals\n"
        '1, 07, "parallel(exponential, 3)", 0.5, 8, 9, "gamma(3, 0.665)",,\n\n'
        "2,,,,,,,2;3,1;0;6\n",
        "cells.csv",
    )
    cells = cells_of(write(common + 'cells = "cells.csv"'))
    assert cells == cells_of(write(common + inline))
    assert [cell["model"]["strength"] for cell in cells] == ["parallel(exponential, n=3)", "exponential", "exponential"]
    assert [sorted(cell["priors"]) for cell in cells[:2]] == [["strength.rate", "stress.rate"], ["strength.rate"]]
    assert [cell["quantity"] for cell in cells] == [f"remaining_cdf(at={at})" for at in (1, 2, 3)]
    assert cells[0]["labels"] == {"table": 1, "case": "07"}
    assert cells[2]["censoring"] == {"stress": {"removals": [1, 0, 6]}}


def test_quantities_and_priors_leave_the_data_alone(write):
    cells = 'cells = [{}, { quantity = "mean_remaining" }, { priors.stress.rate = "gamma(1, 1)" }, { sizes = 11 }]'
    streams = [cell["stream"] for cell in cells_of(write(STUDY + cells))]
    assert streams[0] == streams[1] == streams[2] != streams[3]


def test_a_users_family_is_part_of_the_study(write, tmp_path):
    path = write(STUDY.replace('strength = "exponential"', 'strength = "memoryless"') + 'families = "mine.py"')
    family = write(FAMILY, "mine.py")
    study = read_study(path)
    with Folder(tmp_path / "out").claim(study._described):
        stored = StoredSweep(tmp_path / "out")
    np.testing.assert_array_equal(stored.data(0, 3, families=family)["strength"], study.data(0, 3)["strength"])
    with pytest.raises(InputError, match="families="):
        stored.data(0, 3)

    write("# A comment changes nothing.\n" + FAMILY, "mine.py")
    assert cells_of(path) == study._described["cells"]
    write(FAMILY.replace("-rate * x", "-2 * rate * x").replace("/ rate", "/ (2 * rate)"), "mine.py")
    with pytest.raises(InputError, match="different study: the code of a family"):
        run_study(path, tmp_path / "out")
    with pytest.raises(InputError, match="has changed"):
        stored.data(0, 3, families=family)


def test_an_infinite_parameter_is_stored_as_strict_json(write):
    text = STUDY.replace('stress = "exponential"', 'stress = "exp_rayleigh"').replace(
        "= 3 }", "= 3, stress.scale = inf }"
    )
    assert '"stress.scale": "inf"' in json.dumps(cells_of(write(text)), allow_nan=False)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("seed = 3", "seed = ", r"not valid TOML: .*line 2"),
        ("seed = 3", "seed = " + "[" * 5000, "not valid TOML"),
        ("seed = 3", "sead = 3", "Unknown key 'sead'. Did you mean 'seed'"),
        ("seed = 3", "seed = 2024-01-01", "seed: expected a whole number"),
        ("seed = 3", 'level = "high"', "level: "),
        ("seed = 3", 'out = "elsewhere"', "Unknown key 'out'"),
        ("reps = 200", "reps = 1e30", "reps: expected a whole number"),
        ('"reliability"', '"reliabilty"', "quantity: Unknown quantity"),
        ('"reliability"', "{ at = 1 }", "quantity: expected a spec in quotes"),
        ('stress = "exponential"', 'stress = "exponental"', "model.stress: Unknown family"),
        ('stress = "exponential"', 'stres = "exponential"', "model: Unknown role 'stres'"),
        (', stress = "exponential"', "", "model.stress: this key is missing"),
        ('"exponential" }', '"exponential", shared = 1 }', "model.shared: expected a list"),
        ('"exponential" }', '"exponential", shared = ["shape"] }', "model: .*shape"),
        ("stress.rate = 3", "stress.rate = 0", r"truth\[0\]: .*rate"),
        ("seed = 3", 'priors.stress.rate = "gama(1, 1)"', "priors.stress.rate: Unknown prior"),
        ("seed = 3", 'cells = [{ model.stress = "(" }]', r"cells\[0\].model.stress: "),
        ("seed = 3", "cells = [1]", r"cells\[0\]: expected a table"),
        ("seed = 3", 'cells = "absent.csv"', "Cannot read .*absent.csv"),
        ("seed = 3", 'cells = "../cells.csv"', "cells: .*outside the study's folder"),
        ("seed = 3", 'families = "os"', "families: expected the name of a .py file"),
        ("seed = 3", 'families = "absent.py"', "families: Cannot read"),
    ],
)
def test_a_mistake_is_reported_by_key_before_any_work(write, tmp_path, monkeypatch, old, new, message):
    monkeypatch.delattr(tasks, "run_replicates")
    with pytest.raises(InputError, match=r"study\.toml: .*" + message):
        run_study(write(STUDY.replace(old, new)), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sizes\n", "has no cells"),
        ("size\n5\n", r"\[line 1\]: Unknown key 'size'"),
        ("sizes,sizes\n5,5\n", r"\[line 1\]: every column needs a name of its own"),
        ("sizes,sizes.stress\n5,5\n", r"\[line 2\]: 'sizes.stress' clashes"),
        ("sizes\n5\n\nfive\n", r"cells.csv\[line 4\].sizes: expected a whole number"),
        ("quantity\nk_out_of_n(1, 2)\n", "row 2: 2 cells, but the table has 1 columns.* put quotes"),
        ('quantity\n"reliability\n', "row 2: a quotation mark"),
        ("sizes;reps\n5;1,000\n", r"\[line 2\]: 1,000 in reps can be read in two ways"),
        ("sizes;reps\n5;1.000\n", r"1.000 in reps can be read in two ways"),
        ("sizes,\n5,7\n", r"\[line 2\]: the values do not line up"),
        ("sizes\n" + "5\n" * 20_001, "more than 20,000 cells"),
    ],
    ids=range(11),
)
def test_a_mistake_in_the_cells_is_reported_by_line(write, text, message):
    write(text, "cells.csv")
    with pytest.raises(InputError, match=message):
        read_study(write(STUDY + 'cells = "cells.csv"'))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Plan für März;\r\n;\r\ntruth.strength.rate;Sizes;truth.stress.rate;\r\n1,5;12;3;\r\n", "cp1252"),
        ("TRUTH.STRENGTH.RATE\tSIZES\tTRUTH.STRESS.RATE\r1.5\t12.0\t3\r", "utf-16"),
    ],
)
def test_cells_as_a_spreadsheet_saves_them(tmp_path, text, encoding):
    (tmp_path / "cells.csv").write_bytes(text.encode(encoding))
    (tmp_path / "study.toml").write_text(STUDY + 'cells = "cells.csv"', encoding)
    (cell,) = (setting.cell for setting in read_study(tmp_path / "study.toml")._settings)
    assert (dict(cell.truth), set(cell.sizes.values())) == ({"strength.rate": 1.5, "stress.rate": 3}, {12})


CELLS = "labels.case,sizes,reps|a,10,100|b,20,300|c,40,200"


def sizes_in(write, text):
    write(text.replace("|", "\n"), "cells.csv")
    return [setting.cell.sizes["strength"] for setting in read_study(write(STUDY + 'cells = "cells.csv"'))._settings]


@pytest.mark.parametrize(
    "text",
    [
        *(f"{CELLS}|{last}" for last in ["Total,70,600", "TOTAL:,,600", "Yhteensä,70,600", "Average,23.3,200"]),
        CELLS.replace("|c", "|Subtotal,30,400|c") + "|Total,70,600",
        "sizes,reps|10,100|20,300|40,200|Razem,600",
    ],
)
def test_a_summary_among_the_cells_is_left_out(write, text):
    with pytest.warns(JssWarning, match="left out as a summary"):
        assert sizes_in(write, text) == [10, 20, 40]


def test_cells_that_may_be_summaries(write):
    assert sizes_in(write, "sizes|-|10|20|30|60|1 000") == [10, 20, 30, 60, 1000]
    assert sizes_in(write, "sizes|10|20|30|60") == [10, 20, 30, 60]
    assert sizes_in(write, CELLS + "|mean,15,100") == [10, 20, 40, 15]
    with pytest.warns(JssWarning, match="were read as a cell"):
        assert sizes_in(write, CELLS + "|,70,600") == [10, 20, 40, 70]
    with pytest.raises(InputError, match=r"line 5.*'Total' looks like a summary"):
        sizes_in(write, CELLS + "|Total,75,")


def test_a_typeset_minus_in_the_cells(write):
    text = 'labels.shift,model.stress,quantity,truth.strength.rate\n-2,exponential,"conditional(-1, -2)",5e-1\n'
    cells = []
    for sign in "-−":
        write(text.replace("-", sign), "cells.csv")
        cells.append(cells_of(write(STUDY + 'cells = "cells.csv"')))
    assert cells[0] == cells[1] and cells[1][0]["labels"] == {"shift": -2}


@pytest.mark.parametrize(
    ("content", "message"), [(b"#" * 10_000_001, "limit of 10 MB"), (b"\xff", "not valid TOML")], ids=[0, 1]
)
def test_a_file_that_is_no_study_is_refused(tmp_path, content, message):
    (tmp_path / "study.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_study(tmp_path / "study.toml")
