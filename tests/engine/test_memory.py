import subprocess
import sys

import pytest

from jss.engine import memory


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on the address space")
@pytest.mark.slow
def test_draws_that_cannot_fit_under_a_cap_are_refused_first(tmp_path):
    (data := tmp_path / "data.csv").write_text("x,y\n3,1\n4,2.5\n6,2\n")
    words = f"fit {data} --strength x --stress y --family exponential --method bayes --draws 1000000 --chains 256"
    script = f"ulimit -v 8000000; JSS_NO_CACHE=1 exec '{sys.executable}' -m jss {words}"
    done = subprocess.run(["sh", "-c", script], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: 256,000,000 posterior draws would need about")


@pytest.mark.parametrize(
    ("line", "top", "limit", "stat"),
    [("0::", "", "memory.max", "anon"), ("4:cpu,memory:", "memory", "memory.limit_in_bytes", "total_rss")],
)
def test_the_limit_of_a_slurm_job_counts(line, top, limit, stat, tmp_path, monkeypatch):
    job = tmp_path / top / "slurm" / "job_7"
    (job / "step_0").mkdir(parents=True)
    (job / "step_0" / limit).write_text("max\n")
    (job / limit).write_text("3000000\n")
    (job / "memory.stat").write_text(f"file 5\n{stat} 1000000\n")
    (tmp_path / "own").write_text(f"{line}/slurm/job_7/step_0\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    assert memory.host_memory() == 2_000_000


@pytest.mark.slow
def test_a_dask_workers_threads_share_its_limit():
    from distributed import Client

    limit = memory._resident() + 10**9
    with Client(
        processes=False, n_workers=1, threads_per_worker=2, memory_limit=limit, dashboard_address=None
    ) as client:
        assert 3e8 < client.submit(memory.host_memory).result() < 5.5e8
