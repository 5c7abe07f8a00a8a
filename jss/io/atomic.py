"""Output files appear whole or not at all, and never replace an input."""

import os
from collections.abc import Iterable
from pathlib import Path

from jss.errors import InputError
from jss.files import replace_file

PathLike = str | os.PathLike[str]


def check_output(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse an output path that cannot be written or is one of `inputs`. Call it before long work."""
    target, name = Path(os.path.realpath(path)), os.fspath(path)
    if not os.path.isdir(target.parent):
        raise InputError(f"Cannot write {name!r}: its folder does not exist. Create the folder or name another file.")
    if os.path.exists(target) and not os.path.isfile(target):
        raise InputError(f"Cannot write {name!r}: it is a folder or a device. Name a file.")
    for source in inputs:
        if os.path.exists(target) and os.path.exists(source) and target.samefile(source):
            raise InputError(f"Will not write {name!r}: it is the input {os.fspath(source)!r}. Name another file.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {name!r}: its folder is read-only. Name a file in another folder.")


def write_atomically(path: PathLike, content: str | bytes, inputs: Iterable[PathLike] = ()) -> None:
    """Write `content` (text as UTF-8) beside `path`, then rename it, so that a failure leaves the old file intact."""
    check_output(path, inputs)
    try:
        replace_file(Path(path), content)
    except OSError as error:
        raise InputError(f"Cannot write {os.fspath(path)!r}: {error.strerror or error}.") from None
