"""The command's cache of compiled programs. It only saves time, so no fault in it may stop or disturb a run."""

import contextlib
import os
import re
import sys
from pathlib import Path

MAX_BYTES = 256_000_000

_CACHE_FAULT = re.compile(
    r"Error (reading|writing) persistent compilation cache entry for '([^']*)'|Cache value for key"
)


def use_cache() -> None:
    """Point JAX at the cache through its environment variables, which costs no import. A user's own settings win."""
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")  # XLA logs to standard error when it rejects an entry
    if "JAX_COMPILATION_CACHE_DIR" in os.environ or os.environ.get("JSS_NO_CACHE"):
        return
    folder = _private_folder()
    if folder is None:
        return
    writable = os.access(folder, os.W_OK)
    settings = {
        "JSS_PROGRAM_DIR": str(folder),
        "JAX_COMPILATION_CACHE_DIR": str(folder),
        # JAX's size limit needs a lock file, so a read-only cache goes without it and takes no new entries.
        "JAX_COMPILATION_CACHE_MAX_SIZE": str(MAX_BYTES if writable else -1),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0" if writable else "inf",
    }
    for name, value in settings.items():
        os.environ.setdefault(name, value)


def absorb_fault(message: str) -> bool:
    """Whether a warning is JAX's about the cache. JAX never replaces a damaged entry, so it is deleted here."""
    fault = _CACHE_FAULT.match(message)
    if fault and fault[1] == "reading" and "Timeout" not in message:
        with contextlib.suppress(OSError, RuntimeError):
            for entry in _folder().iterdir():
                if entry.name.startswith(f"{fault[2]}-"):
                    entry.unlink()
    return fault is not None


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
