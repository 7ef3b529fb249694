"""Kills, full disks, damage, changed models and second writers."""

import errno
import os
import shutil
import signal
import stat
import subprocess
import sys
import threading
import time
from pathlib import Path

import h5py
import pytest
from search.store.models import HOUSEHOLDS, assert_identical, contents, explore, two_taxes

from taxwright import InputError, search

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    return explore(folder), contents(folder)


def in_another_process(code, folder):
    start = "import sys, time\nfrom search.store.models import *\nfolder = sys.argv[1]\n"
    return subprocess.Popen(
        [sys.executable, "-c", start + code, folder],
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        stderr=subprocess.PIPE,
        text=True,
    )


def shard_times(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("shards/*.h5")}


def test_every_state_that_a_kill_could_leave_resumes_to_the_same_bytes(
    tmp_path, whole, monkeypatch
):
    live, states, rename = tmp_path / "live", [], os.replace
    one_at_a_time = threading.Lock()

    def snapshot_around(draft, path):
        with one_at_a_time:
            states.append(Path(shutil.copytree(live, tmp_path / str(len(states)))))
            os.truncate(states[-1] / Path(draft).relative_to(live), 100)
            rename(draft, path)
            states.append(Path(shutil.copytree(live, tmp_path / str(len(states)))))

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", snapshot_around)
        explore(live)
    assert len(states) > 20
    for state in states:
        finished = shard_times(state)
        assert_identical(explore(state), whole[0])
        assert contents(state) == whole[1]
        assert shard_times(state).items() >= finished.items()
        assert not list(state.rglob("*.partial"))


NO_FLOCK = """
import errno, fcntl
def refuse(*_):
    raise OSError(errno.{}, "No locks available")
"""


@posix
@pytest.mark.parametrize("refusal", [None, "ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def test_a_second_writer_is_refused_and_a_killed_one_is_resumed(
    tmp_path, whole, monkeypatch, refusal
):
    stalls = ""
    if refusal:
        exec(NO_FLOCK.format(refusal), names := {})
        monkeypatch.setattr("fcntl.flock", names["refuse"])
        stalls = NO_FLOCK.format(refusal) + "fcntl.flock = refuse"
    stalls += """
def stalls(households, policies):
    while (policies == stuck).all(axis=1).any() and len(households) == len(HOUSEHOLDS):
        time.sleep(1)
    return two_taxes(households, policies)
stuck = explore(None).policies[-1]
explore(folder, stalls)
"""
    with in_another_process(stalls, tmp_path) as writer:
        try:
            deadline = time.monotonic() + 60
            while len(shard_times(tmp_path)) < 4:
                assert writer.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.05)
            with pytest.raises(InputError, match="another run is writing"):
                explore(tmp_path)
        finally:
            writer.send_signal(signal.SIGKILL)
    finished = shard_times(tmp_path)
    with pytest.raises(InputError, match="unfinished"):
        search.Store(tmp_path).reweight()
    assert_identical(explore(tmp_path), whole[0])
    assert shard_times(tmp_path).items() > finished.items()


def test_a_second_writer_in_the_same_process_is_refused(tmp_path):
    def reenters(households, policies):
        explore(tmp_path)

    explore(tmp_path)
    with pytest.raises(InputError, match="another run is writing"):
        explore(tmp_path, reenters)


@pytest.mark.parametrize("files", [0, 3, 7, 9, 11])
def test_a_disk_that_fills_up_keeps_finished_shards(tmp_path, whole, monkeypatch, files):
    room = iter(range(files))

    def flush(descriptor):
        if stat.S_ISREG(os.fstat(descriptor).st_mode) and next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", flush)
        with pytest.raises(InputError, match=r"disk is full.*finished shards are kept"):
            explore(tmp_path)
    finished = shard_times(tmp_path)
    assert not list(tmp_path.rglob("*.partial"))
    assert_identical(explore(tmp_path), whole[0])
    assert shard_times(tmp_path).items() >= finished.items()


@posix
def test_a_write_that_the_system_cuts_short_is_explained(tmp_path):
    limited = """
import resource
explore(folder)
resource.setrlimit(resource.RLIMIT_FSIZE, (15_000, 15_000))
explore(folder, search.Model(two_taxes), policies=200)
"""
    _, errors = in_another_process(limited, tmp_path).communicate(timeout=60)
    assert "the disk is full" in errors.splitlines()[-1]
    assert len(explore(tmp_path).policies) > 200


def test_work_that_cannot_fit_is_refused_before_it_starts(tmp_path, whole, monkeypatch):
    explore(tmp_path)
    usage = shutil.disk_usage(tmp_path)._replace(free=100_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(InputError, match=r"need 4\.8 MB, and 0\.1 MB are free"):
        explore(tmp_path, policies=10_000)
    assert contents(tmp_path) == whole[1]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda content, _: content[:-9], "truncated"),
        (lambda content, _: b"", "truncated"),
        (lambda content, _: content[:-9] + b"x" + content[-8:], "checksum"),
        (lambda content, _: b"x" * len(content), "checksum"),
        (lambda _, other: other, "another place"),
    ],
)
def test_a_damaged_shard_is_named_and_alone_solved_again(tmp_path, whole, damage, message):
    explore(tmp_path)
    other, shard, *_ = sorted(tmp_path.glob("shards/*"))
    shard.write_bytes(damage(shard.read_bytes(), other.read_bytes()))
    for read in (lambda: explore(tmp_path), lambda: search.Store(tmp_path).reweight()):
        with pytest.raises(InputError, match=f"{shard.name}.*{message}.*Delete that file"):
            read()
    shard.unlink()
    others = shard_times(tmp_path)
    explore(tmp_path)
    assert contents(tmp_path) == whole[1]
    assert shard_times(tmp_path).items() > others.items()


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("manifest.json", lambda content: content[:50], "cannot be read"),
        ("manifest.json", lambda content: content.replace(b": 30,", b": 31,"), "edited"),
        ("manifest.json", lambda content: b"[]", "not a response store"),
        ("batches/0000.h5", lambda content: content[:-1], "households is truncated"),
    ],
)
def test_other_damage_is_named(tmp_path, name, damage, message):
    explore(tmp_path)
    (tmp_path / name).write_bytes(damage((tmp_path / name).read_bytes()))
    with pytest.raises(InputError, match=message):
        explore(tmp_path)


def for_the_richest(households, policies):
    consumption, revenue = two_taxes(households, policies)
    return consumption, revenue + 1e-4 * (households[:, :1] == HOUSEHOLDS[:, 0].max())


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (search.Model(for_the_richest), "revenue of the household .* was"),
        (search.Model(two_taxes, parameters={"year": 2017}), "year changed"),
        (search.Model(two_taxes, utility_floor=1), "utility_floor changed"),
    ],
)
def test_a_changed_model_is_refused(tmp_path, whole, model, message):
    explore(tmp_path)
    with pytest.raises(InputError, match=f"different model: {message}"):
        explore(tmp_path, model, rounds=3)
    assert contents(tmp_path) == whole[1]


def test_a_model_that_fails_midway_resumes_once_it_is_mended(tmp_path, whole):
    def fails(households, policies):
        if len(households) == 30 and (policies == whole[0].policies[20]).all(axis=1).any():
            raise ZeroDivisionError
        return two_taxes(households, policies)

    with pytest.raises(ZeroDivisionError):
        explore(tmp_path, fails)
    assert len(shard_times(tmp_path)) == 2
    assert_identical(explore(tmp_path), whole[0])


def test_a_folder_in_other_use_is_left_alone(tmp_path):
    (tmp_path / "thesis.tex").write_text("draft")
    for place, message in [(tmp_path, "holds thesis.tex"), (tmp_path / "thesis.tex", "is a file")]:
        with pytest.raises(InputError, match=message):
            explore(place)
        with pytest.raises(InputError, match="no response store"):
            search.Store(place)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_shard_that_is_open_in_h5py_is_read(tmp_path, whole, mode):
    explore(tmp_path)
    with h5py.File(tmp_path / "shards" / "0001-000000.h5", mode):
        assert_identical(search.Store(tmp_path).reweight(), whole[0])


def test_a_shard_that_cannot_be_opened_is_not_called_damaged(tmp_path):
    explore(tmp_path)
    shard = tmp_path / "shards" / "0001-000000.h5"
    shard.unlink()
    shard.mkdir()
    with pytest.raises(InputError, match=r"cannot be read.*Check its permissions"):
        search.Store(tmp_path).reweight()


@posix
def test_every_new_name_is_flushed_in_its_folder(tmp_path, monkeypatch):
    flushed, flush = set(), os.fsync

    def listing(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            flushed.update((os.fstat(descriptor).st_ino, name) for name in os.listdir(descriptor))
        flush(descriptor)

    monkeypatch.setattr(os, "fsync", listing)
    explore(tmp_path / "new" / "store")
    made = {(path.parent.stat().st_ino, path.name) for path in tmp_path.rglob("*")}
    assert len(made) > 10
    assert made <= flushed
