"""The command's cache of compiled programs. It only saves time, so no fault in it may stop or disturb a run.

The command keeps traced and compiled programs in `$XDG_CACHE_HOME/jss` (by default `~/.cache/jss`, or
`%LOCALAPPDATA%\\jss` on Windows), up to 256 MB. No digit depends on the folder, and it is safe to delete. Commands may
share it, and an entry that is damaged or from another version is made again.

`JSS_NO_CACHE=1` turns it off. Entries are machine code, so it is also off if the folder belongs to someone else, or
others can write to it. If `JAX_COMPILATION_CACHE_DIR` is set, JAX keeps the compiled programs there instead.
"""

import contextlib
import os
import sys
from pathlib import Path

# What versions up to 0.2.0 kept in the folder. None of it is read.
_OLD_ENTRIES = ("*.program", "*-cache", "*-atime", ".lockfile")


def use_cache() -> None:
    """Name the folder in the environment, which costs no import and reaches worker processes. A user's own one wins."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")  # XLA logs to standard error when it rejects an entry
    if os.environ.get("JSS_NO_CACHE"):
        os.environ.pop("JSS_PROGRAM_DIR", None)
    elif "JSS_PROGRAM_DIR" not in os.environ and (folder := _private_folder()):
        os.environ["JSS_PROGRAM_DIR"] = str(folder)
        with contextlib.suppress(OSError):
            for entry in [entry for pattern in _OLD_ENTRIES for entry in folder.glob(pattern)]:
                entry.unlink(missing_ok=True)


def _folder() -> Path:
    base = os.environ.get("XDG_CACHE_HOME", "")
    if not os.path.isabs(base):  # the XDG specification says to ignore a relative path
        base = os.environ.get("LOCALAPPDATA", "") if sys.platform == "win32" else ""
    return Path(base or Path.home() / ".cache") / "jss"


def _private_folder() -> Path | None:
    """Entries are machine code, so a folder that someone else could have written to is not used."""
    try:
        folder = _folder()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        if sys.platform != "win32":
            status = folder.stat()
            if status.st_uid != os.geteuid() or status.st_mode & 0o022:
                return None
            if status.st_mode & 0o077:
                folder.chmod(status.st_mode & 0o700)
    except (OSError, RuntimeError):  # RuntimeError: no home folder
        return None
    return folder
