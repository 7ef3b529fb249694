"""The cache saves evaluations and changes no budget, whatever state it is found in."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from calculators.laws import Counted, brackets, earnings, traced

from taxwright.calculators import cache, solve_checked
from taxwright.core.errors import InputError

OBSERVED = earnings(50)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TAXWRIGHT_CACHE", str(tmp_path))
    return cache.cache_folder()


def run(share=1.05, tax=brackets, fingerprint="one"):
    law = Counted(tax, OBSERVED, fingerprint)
    pieces, check = solve_checked(
        [traced(law)], lambda sets: (sets[0].budgets.pieces, [share * OBSERVED])
    )
    return pieces, check, sum(law.calls)


def test_a_second_run_needs_no_evaluation_and_reports_the_stored_check():
    pieces, check, evaluations = run()
    again, stored, more = run(0.9)
    assert (evaluations > 0, more) == (True, 0)
    assert np.array_equal(again, pieces)
    assert (check.stored, stored.stored, stored.error) == (False, True, check.error)
    assert run(fingerprint="another")[2] == evaluations


def test_choices_beyond_the_trace_are_checked_and_leave_the_cache_as_it_was():
    pieces = run()[0]
    _, check, _ = run(6.0)
    assert not check.stored
    assert check.refined == len(OBSERVED)
    assert np.array_equal(run()[0], pieces)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data, other: b"",
        lambda data, other: data[: len(data) // 2],
        lambda data, other: data[:700] + bytes(each ^ 1 for each in data[700:-200]) + data[-200:],
        lambda data, other: other,
    ],
    ids=["empty", "cut short", "bits flipped", "another entry"],
)
def test_a_damaged_entry_is_traced_again(folder, damage):
    pieces, _, evaluations = run()
    contents = {path: path.read_bytes() for path in folder.iterdir()}
    others = [*contents.values()]
    for (path, data), other in zip(contents.items(), others[1:] + others[:1], strict=True):
        path.write_bytes(damage(data, other))
    again, _, more = run()
    assert np.array_equal(again, pieces)
    assert more > 0.9 * evaluations
    assert run()[2] == 0


def test_another_format_is_not_read(monkeypatch):
    evaluations = run()[2]
    monkeypatch.setattr(cache, "FORMAT_VERSION", cache.FORMAT_VERSION + 1)
    assert run()[2] == evaluations


def test_the_entries_used_longest_ago_make_room_and_other_files_stay(folder, monkeypatch):
    monkeypatch.setenv("TAXWRIGHT_CACHE_MB", "1")
    entry = {"values": np.zeros(40_000)}
    for key in "abc":
        cache.store(key, entry)
    killed, mine = folder / "taxwright-1.part", folder / "notes.npz"
    killed.touch()
    mine.touch()
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    cache.load("a")
    cache.load("c")
    cache.store("d", entry)
    assert [key for key in "abcd" if cache.load(key)] == ["a", "c", "d"]
    assert (killed.exists(), mine.exists()) == (False, True)


def test_runs_at_once_see_whole_entries_or_none():
    def write_and_read(value):
        cache.store("shared", {"values": np.full(100_000, value)})
        return len(np.unique(cache.load("shared")["values"]))

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, range(24))) == {1}


def test_a_run_goes_on_without_a_cache(folder, monkeypatch):
    folder.write_text("a file where the folder should be")
    assert run()[2] == run()[2]
    folder.unlink()
    monkeypatch.setenv("TAXWRIGHT_CACHE_MB", "0")
    run()
    assert not folder.exists()
    monkeypatch.setenv("TAXWRIGHT_CACHE_MB", "2 GB")
    with pytest.raises(InputError, match="TAXWRIGHT_CACHE_MB"):
        run()
