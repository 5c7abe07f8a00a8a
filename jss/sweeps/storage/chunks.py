"""A chunk: the results of a range of one cell's replicates, for one or more methods, and its bytes on disk.

`chunks/cell3-methods0_2-4096-8192.npz` holds replicates 4096 to 8191 of cell 3, for methods 0 and 2. Positions count
from 0. Where two chunks overlap, each replicate counts once.

It is a zip file. Its `header.json` has `version`, the study's `id`, `cell`, `start`, `stop`, `methods`, and `used`, a
list of method names. `made_by.json` has the version of `jss` that made it, and is missing from the chunks of 0.1.0. For
each method, `numpy.load(file)["method2"]` is a structured array with a row for each replicate:

`estimate`, `se`, `lower`, `upper`, `resample_mean`
    float64, and NaN where the replicate failed or the method has no such value.
`too_high`, `too_low`, `failed`, `boundary`, `poor_mcmc`
    bool, as in the summary.
`used`
    int8: the method that gave the result, as a position in the header's `used`.

A chunk is damaged if a member fails its CRC-32, or disagrees with the file's name or the study. A run then warns, and
computes those replicates again.
"""

import dataclasses
import io
import json
import re
import warnings
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

import jss
from jss.errors import JssWarning
from jss.sweeps.storage.record import VERSION

FLOATS = ("estimate", "se", "lower", "upper", "resample_mean")
FLAGS = ("too_high", "too_low", "failed", "boundary", "poor_mcmc")
_ROW = np.dtype([*((name, "<f8") for name in FLOATS), *((name, "?") for name in FLAGS), ("used", "i1")])
_MAKER, _FIRST_RELEASE = "made_by.json", "0.1.0"  # chunks written by that release have no made_by.json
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
    names: tuple[str, ...]  # of the methods that the column "used" points to
    made_by: str = dataclasses.field(default_factory=lambda: jss.__version__)


def encode(chunk: Chunk, study_id: str) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("header.json", json.dumps({**_header(chunk.span, study_id), "used": chunk.names}))
        archive.writestr(_MAKER, json.dumps({"jss": chunk.made_by}))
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
            made_by = json.loads(archive.read(_MAKER))["jss"] if _MAKER in archive.namelist() else _FIRST_RELEASE
            members = [archive.read(f"method{method}.npy") for method in span.methods]
        tables = [np.lib.format.read_array(io.BytesIO(member), allow_pickle=False) for member in members]
        names = tuple(map(str, header.pop("used")))
        if header != _header(span, study_id) or any(t.dtype != _ROW or t.shape != (len(span),) for t in tables):
            return None
        if any(table["used"].max() >= len(names) for table in tables):
            return None
        results = ({name: table[name] for name in (*FLOATS, *FLAGS, "used")} for table in tables)
        return Chunk(span, tuple(results), names, str(made_by))
    except Exception:  # zipfile, zlib, json and NumPy each have their own errors for bytes that make no sense
        return None


def _header(span: Span, study_id: str) -> dict[str, object]:
    return {"version": VERSION, "id": study_id, **dataclasses.asdict(span), "methods": list(span.methods)}


def warn_of_mixed_versions(folder: Path, versions: set[str]) -> None:
    if len(versions) > 1:
        message = (
            f"The results in {folder} come from different versions of jss ({', '.join(sorted(versions))}), and a later "
            "version may correct an earlier one. For results from one version, run the study into a new folder."
        )
        warnings.warn(JssWarning(message, "mixed_versions"), stacklevel=4)
