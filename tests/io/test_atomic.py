import os

import pytest

from jss.errors import InputError
from jss.io.atomic import write_atomically


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    path = tmp_path / "out.html"
    write_atomically(path, "öld")

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(path, "new")
    assert path.read_bytes() == "öld".encode()
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_input_is_never_replaced(tmp_path, link):
    source = target = tmp_path / "data.csv"
    source.write_text("data")
    if link:
        link(source, target := tmp_path / "alias.html")
    with pytest.raises(InputError, match="it is the input"):
        write_atomically(target, "report", inputs=[source])
    assert source.read_text() == "data"


@pytest.mark.parametrize(("name", "message"), [("no/out.html", "folder does not exist"), (".", "is a folder")])
def test_a_path_that_cannot_be_a_file(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        write_atomically(tmp_path / name, "x")
