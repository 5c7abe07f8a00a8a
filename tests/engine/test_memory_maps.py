"""Compiled programs are dropped before the process runs out of memory maps."""

import pytest

from jss.numerics import compiling


@pytest.mark.parametrize(("maps", "dropped"), [(60, False), (80, True), (None, False)])
def test_programs_are_dropped_only_near_the_limit(maps, dropped, tmp_path, monkeypatch):
    calls = []
    (tmp_path / "limit").write_text("100\n")
    if maps:
        (tmp_path / "maps").write_text("a map\n" * maps)
    patches = {"_MAPS": tmp_path / "maps", "_MOST_MAPS": tmp_path / "limit", "_new_code": []}
    for name, value in {**patches, "_forgetters": [lambda: calls.append(1)]}.items():
        monkeypatch.setattr(compiling, name, value)
    compiling.note_compiled()
    compiling.evict_if_crowded()
    assert bool(calls) == dropped
