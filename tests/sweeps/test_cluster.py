"""A real scheduler and two worker processes on the loopback interface."""

import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from click.testing import CliRunner

import jss
from jss.cli.simulate import simulate as command
from jss.errors import InputError, JssError
from jss.io.families import load_families
from jss.sweeps import cluster as jss_cluster
from jss.sweeps.simulate import simulate

distributed = pytest.importorskip("distributed")

FAMILY = """
import jss

def hazard_until(x, rate):
    return rate * x

class Memoryless(jss.Distribution):
    parameters = ("rate",)

    def log_survival(self, x, rate):
        return -hazard_until(x, rate)

    def inverse(self, log_p, log_q, rate):
        return -log_q / rate

    def start(self, points, rate):
        return {"rate": 1 / points.average(points.x)}
"""


def same(left, right):
    pd.testing.assert_frame_equal(left, right, rtol=1e-10, atol=1e-14)


@pytest.fixture(scope="module")
def client(shared_compilations):
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


def tasks_done(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


@pytest.mark.slow
def test_the_command_uses_both_workers_and_gives_the_same_table(client, study_file, uninterrupted, tmp_path):
    before = tasks_done(client)
    arguments = [str(study_file), "--out", str(tmp_path), "--scheduler", client.scheduler.address, "--no-plots"]
    result = CliRunner().invoke(command, arguments, catch_exceptions=False)
    assert result.exit_code == 0
    same(pd.read_csv(tmp_path / "summary.csv"), uninterrupted)
    assert [count > before[worker] for worker, count in tasks_done(client).items()] == [True, True]


def test_the_users_own_code_travels_to_the_workers(client, study, tmp_path):
    (tmp_path / "mine.py").write_text(FAMILY)
    model = jss.Model(strength=load_families(tmp_path / "mine.py")["memoryless"](), stress=jss.Exponential(rate=1))
    own = jss.Study(
        model,
        truth={"strength.rate": 2},
        sizes=10,
        quantity=lambda strength: 1 / strength.params["rate"],
        methods="delta",
        reps=20,
    )
    by_hand = sum(own.data(0, index)["strength"].mean() for index in range(20)) / 20
    assert own.run(client=client)["mean"][0] == pytest.approx(by_hand, rel=1e-7)


def test_a_worker_with_another_version_is_refused(client, study, monkeypatch):
    monkeypatch.setattr(jss, "__version__", "0.0.0")
    with pytest.raises(InputError, match=r"the client has 0\.0\.0"):
        simulate(**study, client=client)


@pytest.mark.skipif(os.name != "posix", reason="sends SIGKILL")
@pytest.mark.slow
def test_a_worker_killed_midway_changes_nothing(client, study, uninterrupted, tmp_path):
    victim = next(iter(client.run(os.getpid).values()))
    with ThreadPoolExecutor(1) as pool:
        sweep = pool.submit(simulate, **study, client=client, out=tmp_path, chunk_size=50)
        while len(list(tmp_path.glob("chunks/*.npz"))) < 20 and not sweep.done():
            time.sleep(0.005)
        os.kill(victim, signal.SIGKILL)
        assert not sweep.done()
        same(sweep.result(timeout=600), uninterrupted)
    assert victim not in client.run(os.getpid).values()


@pytest.mark.slow
def test_a_lost_scheduler_is_explained_and_the_sweep_resumes_without_it(client, study, uninterrupted, tmp_path):
    with ThreadPoolExecutor(1) as pool:
        sweep = pool.submit(simulate, **study, client=client.scheduler.address, out=tmp_path, chunk_size=5)
        while not list(tmp_path.glob("chunks/*.npz")) and not sweep.done():
            time.sleep(0.005)
        client.cluster.close()
        with pytest.raises(JssError, match="run again to resume"):
            sweep.result(timeout=600)
    same(simulate(**study, out=tmp_path), uninterrupted)


def test_an_address_with_no_scheduler_is_explained(study, tmp_path, monkeypatch):
    monkeypatch.setattr(jss_cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
            simulate(**study, client=f"tcp://127.0.0.1:{closed.getsockname()[1]}", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
