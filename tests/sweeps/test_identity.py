"""Which folders a study with the user's own code and priors may continue, and who may hold a folder."""

import errno
import json
import os
import runpy
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from numpyro.distributions import TruncatedCauchy

import jss
from jss import locking
from jss.sweeps import tasks

STORED = Path(__file__).with_name("version1_code")


def test_a_folder_from_the_first_release_resumes_and_then_knows_its_prior(tmp_path, monkeypatch, caplog):
    monkeypatch.delattr(tasks, "run_replicates")
    folder, study = shutil.copytree(STORED, tmp_path / "copy"), runpy.run_path(str(STORED / "design.py"))["study"]
    table = study().run(folder)
    assert "taken to be LeftTruncatedDistribution(normal(1, 0.5), 0)" in caplog.text
    assert table["mse"][0] == pytest.approx(pd.read_csv(STORED / "summary.csv")["mse"][0], rel=1e-10)
    assert study().run(folder).equals(table)
    with pytest.raises(jss.InputError, match=r"different study.*Cauchy"):
        study(TruncatedCauchy).run(folder)


def test_a_folder_from_the_first_release_refuses_other_code(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "copy")
    (folder / "design.py").write_text((STORED / "design.py").read_text().replace("LOAD = 0.5", "LOAD = 0.75"))
    with pytest.raises(jss.InputError, match="has changed"):
        runpy.run_path(str(folder / "design.py"))["study"]().run(folder)


@pytest.fixture
def marker(tmp_path, monkeypatch):
    def missing(descriptor):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(locking, "_take_system_lock", missing)
    return tmp_path / ".holder"


def test_without_flock_a_live_run_holds_the_folder(marker):
    refused = pytest.raises(jss.InputError, match=f"process {os.getpid()}")
    with locking.locked(marker.parent), refused, locking.locked(marker.parent):
        pass
    assert not marker.exists()


@pytest.mark.skipif(sys.platform == "win32", reason="it always has locks")
def test_without_flock_a_dead_run_does_not(marker):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        marker.write_text(json.dumps([socket.gethostname(), ended.pid]))
    with locking.locked(marker.parent):
        assert json.loads(marker.read_text())[1] == os.getpid()


@pytest.mark.parametrize("content", ['["another machine", 1]', ""])
def test_without_flock_an_unknown_holder_comes_with_the_way_out(marker, content):
    marker.write_text(content)
    with pytest.raises(jss.InputError, match=r"delete .*\.holder"), locking.locked(marker.parent):
        pass
