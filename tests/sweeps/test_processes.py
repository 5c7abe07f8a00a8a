"""The command in real processes: interrupted, killed, and on several devices."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

from jss.errors import InputError
from jss.io.study import run_study

pytestmark = [
    pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals"),
    pytest.mark.usefixtures("shared_compilations"),
]

# A shell that starts a job in the background has it ignore SIGINT, so the child restores the usual handler.
COMMAND = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
from jss.cli import main
main()
"""
RECORDING_DEVICES = """
import json, sys
import jax
from jss.io.study import run_study
from jss.sweeps import tasks

seen, run = set(), tasks.run_replicates
def recording(*arguments):
    seen.add(jax.numpy.zeros(1).device.id)
    return run(*arguments)
tasks.run_replicates = recording
run_study(sys.argv[1], sys.argv[2])
print(json.dumps(sorted(seen)))
"""


def same(left, right):
    pd.testing.assert_frame_equal(left, right, rtol=1e-10, atol=1e-14)


def chunks(out):
    return {path.name: path.read_bytes() for path in out.glob("chunks/*.npz")}


@contextlib.contextmanager
def midway(study_file, out):
    """A process that has stored a few of its 6,000 chunks."""
    arguments = ["simulate", study_file, "--out", out, "--chunk-size", "2"]
    with subprocess.Popen([sys.executable, "-c", COMMAND, *arguments], stderr=subprocess.PIPE, text=True) as process:
        try:
            deadline = time.monotonic() + 600
            while len(chunks(out)) < 10:
                assert process.poll() is None, process.stderr.read()
                assert time.monotonic() < deadline
                time.sleep(0.02)
            yield process
        finally:
            process.kill()


def check_resume(study_file, out, uninterrupted):
    finished = chunks(out)
    assert not (out / "summary.csv").exists()
    same(run_study(study_file, out), uninterrupted)
    assert finished.items() < chunks(out).items()
    assert all(path.suffix == ".npz" for path in (out / "chunks").iterdir())


@pytest.mark.slow
def test_ctrl_c_then_resume(study_file, tmp_path, uninterrupted):
    with midway(study_file, tmp_path) as process:
        process.send_signal(signal.SIGINT)
        message = process.communicate(timeout=600)[1]
    assert process.returncode == 130
    assert "run the same command to resume" in message
    assert "Traceback" not in message
    check_resume(study_file, tmp_path, uninterrupted)


@pytest.mark.slow
def test_a_running_sweep_holds_its_folder_until_it_is_killed(study_file, tmp_path, uninterrupted):
    with midway(study_file, tmp_path) as process:
        process.send_signal(signal.SIGSTOP)
        with pytest.raises(InputError, match="Another run is using"):
            run_study(study_file, tmp_path)
        process.send_signal(signal.SIGKILL)
        assert process.wait(timeout=600) == -signal.SIGKILL
    check_resume(study_file, tmp_path, uninterrupted)


@pytest.mark.slow
def test_four_devices_all_work_and_give_the_same_table(study_file, tmp_path, uninterrupted):
    environment = {**os.environ, "JAX_NUM_CPU_DEVICES": "4", "JAX_PLATFORMS": "cpu"}
    command = [sys.executable, "-c", RECORDING_DEVICES, study_file, tmp_path]
    finished = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600, check=False)
    assert finished.returncode == 0, finished.stderr
    assert json.loads(finished.stdout) == [0, 1, 2, 3]
    same(pd.read_csv(tmp_path / "summary.csv"), uninterrupted)
