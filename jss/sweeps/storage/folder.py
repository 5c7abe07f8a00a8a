"""A sweep's folder: its record, its chunks, and the lock that keeps a second run out.

A study keeps its results in JSON and NumPy files. Nothing in them is a pickle, and reading them runs no code. This is
version 1 of the format, and later versions of jss will open it.

`study.json`, `chunks/*.npz`
    What the study is, and every replicate's results. The rest can be made again from these.
`summary.csv`
    The summary with every digit, written when a run finishes.
`summary.md`, `summary.tex`, `coverage.png`, `length.png`, `mse.png`, `replicates.csv`
    The tables and plots that the command adds.
`.lock`
    A run holds an operating-system lock on it. That ends with the process, so the file never needs deleting.
`.holder`
    The host and process of a run, on a file system with no locks. The next run on the same host removes that of a dead
    run. From another host it stops, and names the file to delete.

Each file is written as `.jss-*.tmp`, synced and renamed, so it is whole or absent.
"""

import contextlib
import errno
import json
import logging
import os
from collections.abc import Iterator
from pathlib import Path

from jss.errors import InputError
from jss.files import DRAFTS, replace_file
from jss.locking import locked
from jss.sweeps.storage import chunks
from jss.sweeps.storage.chunks import Chunk, Span
from jss.sweeps.storage.record import FORMAT, VERSION, Record, difference, digest, unconfirmed

RECORD = "study.json"
SUMMARY = "summary.csv"
# What a run or the command may write. A new sweep shares its folder with any other files.
_WRITTEN = ("chunks", "summary.*", "replicates.csv", "coverage*.png", "length*.png", "mse*.png")


class StorageError(InputError, OSError):
    """A sweep's folder could not be read or written. What was finished before is still in it."""


class Folder:
    """Reading needs no lock, since files appear whole. Writing is done inside `claim`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
            raise InputError(f"Expected the path of a folder, but got {path!r}.")
        self.path = Path(path)
        self._chunks = self.path / "chunks"

    def record(self) -> Record:
        file = self.path / RECORD
        if not os.path.isfile(file):
            raise InputError(f"{self.path} holds no sweep: it has no {RECORD}. Name the folder given as --out.")
        with self._reporting("read", file):
            content = file.read_bytes()
        try:
            record = json.loads(content)
        except (ValueError, RecursionError):
            record = None
        if isinstance(record, dict) and record.get("format") == FORMAT:
            if record.get("version") != VERSION:
                raise InputError(
                    f"{self.path} is in version {record.get('version')} of the sweep format, and this jss reads "
                    f"version {VERSION}. Upgrade jss."
                )
            with contextlib.suppress(ValueError):
                if record.pop("checksum", None) == digest(record):
                    return record
        raise InputError(f"{file} is damaged or was not written by jss. Restore it, or use another folder.")

    @contextlib.contextmanager
    def claim(self, record: Record) -> Iterator[Record]:
        """Hold the folder for a run of the study in `record`. Yields the record as it is now stored."""
        with contextlib.ExitStack() as stack:
            with self._reporting("write to", self.path):
                self.path.mkdir(parents=True, exist_ok=True)
                stack.enter_context(locked(self.path))
            record = {**record, "id": self.check(record)}
            if os.path.exists(self.path / RECORD) and (doubt := unconfirmed(self.record(), record)):
                logging.getLogger("jss").warning("%s %s", self.path, doubt)
            self.write(RECORD, json.dumps({**record, "checksum": digest(record)}, indent=1) + "\n")
            with self._reporting("write to", self._chunks):
                self._chunks.mkdir(exist_ok=True)
                for draft in [*self.path.glob(DRAFTS), *self._chunks.glob(DRAFTS)]:  # left by a killed run
                    draft.unlink()
            yield record

    def spans(self, record: Record) -> list[Span]:
        """The chunks that the folder claims to hold, in order."""
        with self._reporting("read", self._chunks):
            names = os.listdir(self._chunks) if self._chunks.is_dir() else []
        spans = (span for span in map(Span.from_file_name, names) if span is not None)
        return sorted(s for s in spans if s.cell < len(record["cells"]) and max(s.methods) < len(record["methods"]))

    def load(self, span: Span, record: Record) -> Chunk | None:
        """A stored chunk, or None if it is damaged."""
        with self._reporting("read", self._chunks / span.file_name):
            content = (self._chunks / span.file_name).read_bytes()
        return chunks.decode(content, span, record["id"])

    def save(self, chunk: Chunk, record: Record) -> None:
        self.write(f"chunks/{chunk.span.file_name}", chunks.encode(chunk, record["id"]))

    def discard(self, span: Span) -> None:
        with self._reporting("remove", self._chunks / span.file_name):
            (self._chunks / span.file_name).unlink()

    def write(self, name: str, content: str | bytes) -> None:
        with self._reporting("write", self.path / name):
            replace_file(self.path / name, content)

    def check(self, record: Record) -> str:
        """Refuse a folder that holds anything but this study. Returns the id that its chunks carry."""
        if os.path.isfile(self.path):
            raise InputError(f"{self.path} is a file. Name a folder for the results.")
        if not os.path.exists(self.path / RECORD):
            for other in (path for pattern in _WRITTEN for path in self.path.glob(pattern)):
                raise InputError(
                    f"{self.path} has no {RECORD} but holds {other.name}, which a sweep would write over. "
                    "Use another folder."
                )
            return record["id"]
        stored = self.record()
        if change := difference(stored, record):
            raise InputError(
                f"{self.path} holds a different study: {change}. Only reps and labels may change between runs. "
                "Use another folder, or delete this one to start again."
            )
        return stored["id"]

    @contextlib.contextmanager
    def _reporting(self, action: str, path: Path) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            advice = "Check the path and its permissions."
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                advice = "The disk is full or over its quota. Finished chunks are kept: free some space and run again."
            raise StorageError(f"Cannot {action} {path}: {error.strerror or error}. {advice}") from None
