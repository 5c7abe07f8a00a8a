"""The lock that keeps a second run out of a sweep's folder."""

import contextlib
import errno
import json
import os
import socket
import sys
from collections.abc import Iterator
from pathlib import Path

from jss.errors import InputError

_HELD = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder. The system's lock ends with its process, and where there is none a file names the holder."""
    with open(folder / ".lock", "ab") as file, contextlib.ExitStack() as stack:
        try:
            _take_system_lock(file.fileno())
        except (ImportError, OSError) as error:
            if getattr(error, "errno", None) in _HELD:
                raise InputError(f"Another run is using {folder}. Wait for it, or use another folder.") from None
            stack.enter_context(_marked(folder / ".holder"))
        yield


def _take_system_lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


@contextlib.contextmanager
def _marked(marker: Path) -> Iterator[None]:
    holder = _holder(marker)
    if holder is not None and holder[0] == socket.gethostname() and _has_ended(holder[1]):
        marker.unlink(missing_ok=True)
    try:
        with open(marker, "x") as file:
            json.dump([socket.gethostname(), os.getpid()], file)
    except FileExistsError:
        who = "" if holder is None else f" (process {holder[1]} on {holder[0]})"
        raise InputError(
            f"Another run is using {marker.parent}{who}, or was killed there: this file system has no locks that "
            f"would tell. Wait for it, or if it has ended, delete {marker} and run again."
        ) from None
    try:
        yield
    finally:
        marker.unlink(missing_ok=True)


def _holder(marker: Path) -> tuple[str, int] | None:
    try:
        host, process = json.loads(marker.read_bytes())
        return str(host), int(process)
    except (OSError, ValueError, TypeError):
        return None


def _has_ended(process: int) -> bool:
    if sys.platform == "win32" or process <= 0:  # there the signal below would end it
        return False
    try:
        os.kill(process, 0)
    except (OSError, OverflowError) as error:
        return isinstance(error, ProcessLookupError)
    return False
