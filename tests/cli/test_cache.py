import json
import os
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from jss.cli import cache

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("JAX_", "JSS_"))}
    monkeypatch.setattr(os, "environ", environment | {"XDG_CACHE_HOME": str(tmp_path), "JAX_PLATFORMS": "cpu"})
    return tmp_path / "jss"


def test_the_folder_is_private(folder):
    cache.use_cache()
    assert os.environ["JSS_PROGRAM_DIR"] == str(folder)
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700


@pytest.mark.parametrize("fault", ["open to others", "a file", "another owner", "switched off"])
def test_a_folder_that_must_not_be_used(folder, fault, monkeypatch):
    if fault == "a file":
        folder.touch()
    elif fault == "open to others":
        folder.mkdir()
        folder.chmod(0o777)
    elif fault == "another owner":
        monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    else:
        os.environ["JSS_NO_CACHE"] = "1"
    cache.use_cache()
    assert "JSS_PROGRAM_DIR" not in os.environ


def test_what_an_older_version_left_is_removed(folder):
    folder.mkdir(mode=0o700)
    for name in ("0a.program", "jit_kernel-0a-cache", "jit_kernel-0a-atime", ".lockfile", "0a.jss", "notes.txt"):
        (folder / name).touch()
    cache.use_cache()
    assert sorted(entry.name for entry in folder.iterdir()) == ["0a.jss", "notes.txt"]


@pytest.mark.slow
def test_commands_that_share_some_of_their_programs(folder):
    data = Path(__file__).parents[1] / "data/files/cache.csv"
    fit = f"-m jss fit {data} --strength load --strength-family weibull --stress-family 20 --json"
    for more in ("", "--event broke", "--event broke"):
        done = subprocess.run([sys.executable, *f"{fit} {more}".split()], capture_output=True, env=os.environ)
        assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["estimates"][0]["complement"] == pytest.approx(2.66e-3, abs=5e-6)
