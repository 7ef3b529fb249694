"""Compiled code is used again only while all of its source is unchanged."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import taxwright

CALLEE = "from taxwright.core.compiling import inner_kernel\n@inner_kernel\ndef rate(): return {}\n"
CALLER = """
from taxwright.core.compiling import entry_kernel
from taxwright.toy.callee import rate
@entry_kernel
def tax(income): return rate() * income
"""
SCRIPT = "from taxwright.toy.caller import tax; print(tax(100.0), len(tax.stats.cache_hits))"


@pytest.fixture
def toy(tmp_path):
    source, copy = Path(taxwright.__file__).parent, tmp_path / "taxwright"
    shutil.copytree(source / "core", copy / "core", ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "toy").mkdir()
    shutil.copy(source / "version.py", copy)
    (copy / "__init__.py").touch()
    (copy / "toy" / "callee.py").write_text(CALLEE.format(0.25))
    (copy / "toy" / "caller.py").write_text(CALLER)
    return copy / "toy"


def run(toy, before=""):
    environment = {**os.environ, "PYTHONPATH": str(toy.parents[1]), "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-B", "-c", before + SCRIPT]
    return subprocess.check_output(command, env=environment, cwd=toy, text=True).split()


@pytest.mark.slow
def test_a_change_to_a_called_kernel_reaches_its_cached_caller(toy):
    assert run(toy) == ["25.0", "0"]
    assert run(toy) == ["25.0", "1"]
    files = len(list(toy.rglob("*.nb?")))
    (toy / "callee.py").write_text(CALLEE.format(0.75))
    assert run(toy) == ["75.0", "0"]
    assert len(list(toy.rglob("*.nb?"))) == files


@pytest.mark.slow
def test_a_cache_written_by_the_first_release_is_not_used(toy):
    compiling = toy.parent / "core" / "compiling.py"
    today = compiling.read_text()
    compiling.write_text("import numba\nentry_kernel = inner_kernel = numba.njit(cache=True)\n")
    assert run(toy) == ["25.0", "0"]
    compiling.write_text(today)
    (toy / "callee.py").write_text(CALLEE.format(0.75))
    assert run(toy) == ["75.0", "0"]


def test_kernels_compile_under_a_numba_without_its_private_option(toy):
    remove = "import numba.core.cpu as c; del c.CPUTargetOptions.__mro__[1]._nrt\n"
    assert run(toy, remove) == ["25.0", "0"]
