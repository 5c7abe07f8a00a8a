import numpy as np
import pandas as pd
import pytest

from jss.analysis.model import Model
from jss.distributions import COMBINATORS, FAMILIES
from jss.errors import InputError
from jss.inference.priors import PRIORS
from jss.quantities import QUANTITIES
from jss.sweeps.design import expand
from jss.sweeps.study import Study


def cells_of(study, cells=None, **changes):
    shared = {"quantity": None, "priors": None, "censoring": None, "generate": None, **study, **changes}
    return [setting.cell for setting in expand(shared, cells, ["delta"])]


def test_lists_make_grids(study):
    truth = {"strength": {"rate": np.array([1, 2])}, "stress.rate": range(3, 6)}
    cells = cells_of(study, truth=truth, sizes=[5, {"strength": [6, 7], "stress": 8}])
    assert [(*cell.truth.values(), *cell.sizes.values()) for cell in cells] == [
        (x, y, n, m) for x in (1, 2) for y in (3, 4, 5) for n, m in [(5, 5), (6, 8), (7, 8)]
    ]


def test_a_cell_inherits_grids_and_overrides_single_values(study):
    cells = cells_of(study, [{"truth": {"stress.rate": 7}}, {"truth": {"strength.rate": 4, "stress.rate": 5}}])
    assert [tuple(cell.truth.values()) for cell in cells] == [(1, 7), (2, 7), (4, 5)]


def test_cells_change_the_model_and_the_arguments_of_the_quantity(study):
    plain = FAMILIES["exponential"]()
    systems = [Model(strength=COMBINATORS["parallel"](plain, n), stress=plain) for n in (2, 5)]
    listed = [{"model": systems[0]}, {"model": systems[1], "quantity": {"at": [2, 3]}}]
    cells = cells_of(study, listed, truth=study["truth"][0], quantity=QUANTITIES["remaining_cdf"](1.0))
    assert [(cell.model, cell.quantity.arguments["at"]) for cell in cells] == [
        (systems[0], 1),
        (systems[1], 2),
        (systems[1], 3),
    ]


def test_a_known_role_is_sampled_only_when_it_is_given_a_size(study):
    model = Model(strength=FAMILIES["exponential"](), stress=FAMILIES["exponential"](rate=2))
    cells = cells_of(study, model=model, truth={"strength.rate": 1}, sizes=[5, {"strength": 5, "stress": 6}])
    assert [cell.sizes for cell in cells] == [{"strength": 5}, {"strength": 5, "stress": 6}]


def test_cells_may_be_a_data_frame(study):
    frame = pd.DataFrame({"truth.strength.rate": [1.0, 2.0], "truth.stress.rate": [3.0, 4.0], "sizes": [5, 6]})
    cells = cells_of(study, frame, truth=None, sizes=None)
    assert [(cell.truth["stress.rate"], cell.sizes["stress"]) for cell in cells] == [(3, 5), (4, 6)]


GOOD = {"strength.rate": 1, "stress.rate": 1}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "weibull"}, "model: expected a model"),
        ({"truth": None}, "truth: this key is missing"),
        ({"truth": []}, "truth: the list is empty"),
        ({"truth": [GOOD, {"strength.rate": 1}]}, r"truth\[1\]: .*stress.rate"),
        ({"truth": [{**GOOD, "stres.rate": 1}]}, r"truth\[0\]: Unknown parameter 'stres.rate'. Did you mean"),
        ({"truth": [{**GOOD, "stress.rate": -1}]}, r"truth\[0\]: .*rate"),
        ({"truth": [{**GOOD, "stress.rate": "1"}]}, r"truth\[0\].stress.rate: expected a number"),
        ({"truth": [{**GOOD, "stress.rate": float("nan")}]}, r"truth\[0\].stress.rate: expected a number"),
        ({"truth": {**GOOD, "stress": {"rate": 2}}}, "truth.stress.rate: given twice"),
        ({"sizes": [{"strength": 5}]}, r"sizes\[0\]: the sample size of stress is missing"),
        ({"sizes": [{"strength": 5, "stress": 2.5}]}, r"sizes\[0\].stress: expected a whole number"),
        ({"sizes": [{"strength": 5, "stress": 5, "upper": 5}]}, r"sizes\[0\]: Unknown role 'upper'"),
        ({"sizes": [10**9]}, r"sizes\[0\]: expected a whole number from 1 to 10,000,000"),
        ({"methods": ["delta", "rstarr"]}, r"methods\[1\]: Unknown method 'rstarr'. Did you mean 'rstar'"),
        ({"methods": ["delta", "delta"]}, r"methods\[1\]: 'delta' is listed twice"),
        ({"methods": [{"level": 0.9}]}, r'methods\[0\]: the key "method" is missing'),
        ({"methods": [{"method": "delta", "levl": 0.9}]}, r"methods\[0\]: Unknown key 'levl'"),
        ({"methods": [{"method": "delta", "level": 95}]}, r"methods\[0\].level: "),
        ({"bound": "left"}, "bound: "),
        ({"replicates": 5}, "Unknown option 'replicates'"),
        ({"reps": 0}, "reps: expected a whole number"),
        ({"reps": True}, "reps: expected a whole number"),
        ({"seed": -1}, "seed: expected a whole number"),
        ({"quantity": QUANTITIES["between"]()}, r"for methods\[0\] \(delta\): .*upper"),
        ({"priors": {"shape": PRIORS["gamma"](1, 1)}}, "priors: Unknown parameter 'shape'"),
        ({"priors": {"stress.rate": 3}}, "priors.stress.rate: .*NumPyro distribution"),
        ({"censoring": {"stress": {"failures": 11}}}, r"censoring.stress with sizes\[0\]: "),
        ({"censoring": {"stress": 3}}, "censoring.stress: expected one of"),
        ({"cells": [{}, {"size": 5}]}, r"cells\[1\]: Unknown key 'size'"),
        ({"cells": [{"labels": {"coverage": 1}}]}, r"cells\[0\].labels: the table already has"),
        ({"cells": [{"methods": ["rstar"]}]}, r"cells\[0\].methods\[0\]: a cell chooses among"),
        ({"cells": [{"quantity": {"at": 1}}]}, r"cells\[0\].quantity: Unknown key 'at'"),
        ({"truth": dict.fromkeys(GOOD, range(1, 10_000))}, "truth: the study would have more than 20,000 cells"),
        ({"truth": {**GOOD, "stress.rate": range(1, 5000)}, "sizes": range(5, 5000)}, "more than 20,000 cells"),
        ({"truth": {**GOOD, "stress.rate": range(1, 200)}, "reps": 10**9}, "reps: all cells and methods together"),
    ],
)
def test_a_mistake_is_reported_by_key(study, change, message):
    with pytest.raises(InputError, match=message):
        Study(**{**study, **change})
