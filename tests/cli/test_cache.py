import os
import stat
import subprocess
import sys

import pytest

from jss.cli import cache

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("JAX_", "JSS_"))}
    monkeypatch.setattr(os, "environ", environment | {"XDG_CACHE_HOME": str(tmp_path), "JAX_PLATFORMS": "cpu"})
    return tmp_path / "jss"


def test_the_folder_is_private_and_limited(folder):
    cache.use_cache()
    assert os.environ["JAX_COMPILATION_CACHE_DIR"] == str(folder)
    assert os.environ["JAX_COMPILATION_CACHE_MAX_SIZE"] == str(cache.MAX_BYTES)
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
    assert "JAX_COMPILATION_CACHE_DIR" not in os.environ


def test_a_read_only_cache_takes_no_lock_and_no_entries(folder, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: False)  # permissions do not bind root, which CI may be
    cache.use_cache()
    assert os.environ["JAX_COMPILATION_CACHE_MAX_SIZE"] == "-1"
    assert os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] == "inf"


@pytest.mark.slow
def test_a_damaged_cache_is_mended_in_silence(folder):
    def run():
        command = [sys.executable, "-m", "jss", "eval", "--strength", "exponential(1)", "--stress", "exponential(3)"]
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ)
        assert (done.returncode, done.stderr) == (0, "")
        assert "0.75" in done.stdout
        return [entry for entry in folder.rglob("*") if entry.is_file() and entry.stat().st_size > 100]

    entries = run()
    assert entries
    for entry in entries:
        entry.write_bytes(b"damaged" * 100)
    assert not any(entry.read_bytes().startswith(b"damaged") for entry in run())
    assert all(entry.exists() for entry in entries)
