"""One cheap study, shared so that its program is compiled once."""

import pytest

from jss.analysis.model import Model
from jss.distributions import FAMILIES
from jss.sweeps.simulate import simulate


@pytest.fixture(scope="session")
def study():
    exponential = FAMILIES["exponential"]
    return {
        "model": Model(strength=exponential(), stress=exponential()),
        "truth": [{"strength.rate": 1, "stress.rate": 3}, {"strength.rate": 2, "stress.rate": 2}],
        "sizes": [{"strength": 10, "stress": 10}],
        "methods": ["delta"],
        "reps": 6000,
        "seed": 5,
    }


@pytest.fixture(scope="session")
def study_file(tmp_path_factory):
    """The same study as a file."""
    path = tmp_path_factory.mktemp("study") / "study.toml"
    path.write_text(
        """
        seed = 5
        reps = 6000
        methods = ["delta"]
        model = { strength = "exponential", stress = "exponential" }
        truth = [{ strength.rate = 1, stress.rate = 3 }, { strength.rate = 2, stress.rate = 2 }]
        sizes = [{ strength = 10, stress = 10 }]
        """
    )
    return path


@pytest.fixture(scope="module")
def shared_compilations(tmp_path_factory):
    """Child processes compile each program once between them, and leave the user's own cache alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path_factory.getbasetemp() / "compiled"))
        patch.setenv("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
        yield


@pytest.fixture(scope="session")
def uninterrupted(study):
    return simulate(**study)
