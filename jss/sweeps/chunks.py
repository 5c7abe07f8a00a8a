"""A chunk: the results of a range of one cell's replicates, for one or more methods, and its bytes on disk."""

import dataclasses
import io
import json
import re
import zipfile
from collections.abc import Mapping

import numpy as np

from jss.methods.core.options import METHODS
from jss.sweeps.record import VERSION

FLOATS = ("estimate", "se", "lower", "upper", "resample_mean")
FLAGS = ("too_high", "too_low", "failed", "boundary", "poor_mcmc")
_ROW = np.dtype([*((name, "<f8") for name in FLOATS), *((name, "?") for name in FLAGS), ("used", "i1")])
_NAME = re.compile(r"cell([0-9]+)-methods([0-9]+(?:_[0-9]+)*)-([0-9]+)-([0-9]+)\.npz")

Columns = Mapping[str, np.ndarray]


@dataclasses.dataclass(frozen=True, order=True)
class Span:
    """Replicates `start` up to `stop` of one cell. The cell and the methods are positions in the study."""

    cell: int
    start: int
    stop: int
    methods: tuple[int, ...]

    def __len__(self) -> int:
        return self.stop - self.start

    @property
    def file_name(self) -> str:
        return f"cell{self.cell}-methods{'_'.join(map(str, self.methods))}-{self.start}-{self.stop}.npz"

    @classmethod
    def from_file_name(cls, name: str) -> "Span | None":
        match = _NAME.fullmatch(name)
        if not match:
            return None
        span = cls(int(match[1]), int(match[3]), int(match[4]), tuple(map(int, match[2].split("_"))))
        return span if span.start < span.stop and span.file_name == name else None


@dataclasses.dataclass(frozen=True)
class Chunk:
    span: Span
    results: tuple[Columns, ...]  # in the order of span.methods


def encode(chunk: Chunk, study_id: str) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("header.json", json.dumps({**_header(chunk.span, study_id), "used": list(METHODS)}))
        for method, columns in zip(chunk.span.methods, chunk.results):
            rows = np.empty(len(chunk.span), _ROW)
            for name in (*FLOATS, *FLAGS, "used"):
                rows[name] = columns[name]
            with archive.open(f"method{method}.npy", "w") as member:
                np.lib.format.write_array(member, rows, allow_pickle=False)
    return buffer.getvalue()


def decode(content: bytes, span: Span, study_id: str) -> Chunk | None:
    """The chunk in `content`, or None if it is damaged or is not that span of that study."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:  # reading a member checks its CRC-32
            header = json.loads(archive.read("header.json"))
            members = [archive.read(f"method{method}.npy") for method in span.methods]
        tables = [np.lib.format.read_array(io.BytesIO(member), allow_pickle=False) for member in members]
        # The writer's numbering of the methods is mapped to this version's. The last entry keeps -1 as -1.
        numbering = np.array([*(METHODS.index(name) if name in METHODS else -1 for name in header.pop("used")), -1])
        if header != _header(span, study_id) or any(t.dtype != _ROW or t.shape != (len(span),) for t in tables):
            return None
        results = ({**{name: t[name] for name in (*FLOATS, *FLAGS)}, "used": numbering[t["used"]]} for t in tables)
        return Chunk(span, tuple(results))
    except Exception:  # zipfile, zlib, json and NumPy each have their own errors for bytes that make no sense
        return None


def _header(span: Span, study_id: str) -> dict[str, object]:
    return {"version": VERSION, "id": study_id, **dataclasses.asdict(span), "methods": list(span.methods)}
