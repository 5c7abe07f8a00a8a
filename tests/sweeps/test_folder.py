import contextlib
import errno
import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest

import jss
from jss.errors import InputError, JssError, JssWarning
from jss.io.stored_sweep import StoredSweep
from jss.sweeps import tasks
from jss.sweeps.simulate import simulate
from jss.sweeps.study import Study


def same(left, right):
    pd.testing.assert_frame_equal(left, right, rtol=1e-10, atol=1e-14)


@pytest.fixture
def folder(study, tmp_path):
    simulate(**study, out=tmp_path / "out", chunk_size=2000)
    return tmp_path / "out"


@pytest.fixture
def computed(monkeypatch):
    """The lengths of the chunks that are computed from now on."""
    lengths, run = [], tasks.Task.run
    monkeypatch.setattr(tasks.Task, "run", lambda task: lengths.append(len(task.span)) or run(task))
    return lengths


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != ".lock"}


def test_a_finished_sweep_is_read_back_and_not_run_again(study, uninterrupted, folder, computed):
    same(simulate(**study, out=folder), uninterrupted)
    assert computed == []
    same(pd.read_csv(folder / "summary.csv"), uninterrupted)
    stored = StoredSweep(folder)
    same(stored.summary(), uninterrupted)
    same(stored.replicates(), Study(**study).replicates())
    np.testing.assert_array_equal(stored.data(1, 77)["stress"], Study(**study).data(1, 77)["stress"])


def test_chunks_need_only_numpy_and_no_pickle(folder, uninterrupted):
    parts = [np.load(path, allow_pickle=False)["method0"] for path in folder.glob("chunks/cell0-*.npz")]
    assert np.concatenate(parts)["estimate"].mean() == pytest.approx(uninterrupted["mean"][0], rel=1e-12)


def test_more_reps_extend_and_fewer_reuse(study, folder, computed):
    longer = simulate(**{**study, "reps": 6500}, out=folder, chunk_size=123, workers=1)
    shorter = simulate(**{**study, "reps": 2500}, out=folder)
    same(simulate(**{**study, "reps": 6500}, out=folder), longer)
    assert sum(computed) == 2 * 500
    same(longer, simulate(**{**study, "reps": 6500}))
    same(shorter, simulate(**{**study, "reps": 2500}))


def test_one_method_is_extended_alone(study, tmp_path, computed):
    def with_reps(reps):
        return {**study, "reps": 300, "methods": ["delta", {"method": "delta", "label": "few", "reps": reps}]}

    simulate(**with_reps(100), out=tmp_path)
    computed.clear()
    table = simulate(**with_reps(300), out=tmp_path)
    assert sum(computed) == 2 * 200
    same(table, simulate(**with_reps(300)))


def test_overlapping_chunks_count_once(study, uninterrupted, folder, tmp_path):
    simulate(**study, out=tmp_path / "other", chunk_size=1700)
    shutil.copytree(tmp_path / "other/chunks", folder / "chunks", dirs_exist_ok=True)
    same(simulate(**study, out=folder), uninterrupted)
    assert len(StoredSweep(folder).replicates()) == 12_000


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 6}, "its seed is 5, not 6"),
        ({"methods": ["delta_link"]}, "its methods are delta, not delta_link"),
        ({"level": 0.9}, "level = 0.95, not 0.9"),
        ({"sizes": [11]}, "cell 0 has sizes"),
        ({"sizes": [10, 11]}, "it has 2 cells, not 4"),
        ({"truth": {"strength.rate": [1, 2], "stress.rate": 3}}, "cell 1 has truth"),
        ({"censoring": {"stress": {"time": 1}}}, "cell 0 has censoring"),
    ],
)
def test_a_different_study_is_refused_and_nothing_is_touched(study, folder, change, message):
    before = contents(folder)
    with pytest.raises(InputError, match=f"holds a different study: .*{message}"):
        simulate(**{**study, **change}, out=folder)
    assert contents(folder) == before


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    "damage",
    [
        flip_a_bit,
        lambda path: path.write_bytes(path.read_bytes()[:-100]),
        lambda path: path.write_bytes(b""),
        lambda path: shutil.copy(path.with_name("cell0-methods0-0-2000.npz"), path),
    ],
    ids=["bit", "cut", "empty", "misplaced"],
)
def test_a_damaged_chunk_is_found_and_recomputed(study, uninterrupted, folder, computed, damage):
    damage(folder / "chunks/cell1-methods0-2000-4000.npz")
    with pytest.warns(JssWarning, match="10,000 of 12,000 results"):
        assert StoredSweep(folder).summary()["reps"].tolist() == [6000, 4000]
    with pytest.warns(JssWarning, match="cell1-methods0-2000-4000"):
        same(simulate(**study, out=folder), uninterrupted)
    assert sum(computed) == 2000


def test_a_chunk_of_another_study_is_not_used(study, uninterrupted, folder, tmp_path):
    simulate(**{**study, "seed": 6}, out=tmp_path / "other", chunk_size=2000)
    shutil.copy(tmp_path / "other/chunks/cell0-methods0-0-2000.npz", folder / "chunks")
    with pytest.warns(JssWarning, match="damaged"):
        same(simulate(**study, out=folder), uninterrupted)


def test_a_full_disk_is_explained_and_loses_nothing(study, uninterrupted, tmp_path, monkeypatch):
    room = iter(range(4))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fsync)
        with pytest.raises(JssError, match=r"disk is full.*Finished chunks are kept"):
            simulate(**study, out=tmp_path, chunk_size=1000)
    finished = contents(tmp_path / "chunks")
    assert [path.suffix for path in finished] == [".npz"] * 3
    same(simulate(**study, out=tmp_path), uninterrupted)
    assert finished.items() <= contents(tmp_path / "chunks").items()


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda text: text[:200], "is damaged"),
        (lambda text: text.replace('"seed": 5', '"seed": 6'), "is damaged"),
        (lambda text: json.dumps({**json.loads(text), "version": 2}), "version 2 of the sweep format.*Upgrade"),
    ],
)
def test_a_record_that_cannot_be_trusted_is_refused(study, folder, edit, message):
    (folder / "study.json").write_text(edit((folder / "study.json").read_text()))
    for read in (lambda: simulate(**study, out=folder), lambda: StoredSweep(folder)):
        with pytest.raises(InputError, match=message):
            read()


def test_other_peoples_files_are_never_replaced(study, tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match=r"holds summary\.csv"):
        simulate(**study, out=tmp_path)
    with pytest.raises(InputError, match="is a file"):
        simulate(**study, out=tmp_path / "summary.csv")
    with pytest.raises(InputError, match="holds no sweep"):
        StoredSweep(tmp_path)
    assert (tmp_path / "summary.csv").read_text() == "mine"


def test_chunks_from_two_versions_bring_a_warning(study, folder, monkeypatch):
    monkeypatch.setattr(jss, "__version__", "9.0.0")
    simulate(**study, out=folder)  # which computes nothing
    with pytest.warns(jss.JssWarning, match="different versions of jss .*9.0.0") as caught:
        simulate(**{**study, "reps": 6100}, out=folder)
    assert caught[0].message.code == "mixed_versions"


@pytest.mark.parametrize(("method", "was_wrong"), [("auto", True), ("delta", False)])
def test_replicates_from_a_path_since_corrected_are_kept_and_named(tmp_path, monkeypatch, method, was_wrong):
    model, stop = jss.Model(strength=jss.Exponential(), stress=jss.Constant(0.1)), {"strength": {"time": 0.5}}
    study = jss.Study(model, truth={"strength.rate": 1}, sizes=[4], censoring=stop, methods=[method], reps=10)
    with monkeypatch.context() as patch:
        patch.setattr(jss, "__version__", "0.2.0")
        first = study.run(tmp_path)
    with pytest.warns(jss.JssWarning, match="nothing failed.*corrected") if was_wrong else contextlib.nullcontext():
        assert study.run(tmp_path).equals(first)
