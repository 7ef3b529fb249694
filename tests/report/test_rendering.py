import os
import subprocess
import sys
from pathlib import Path

import pytest

from taxwright.report import Axis, Chart, Line, Panel
from taxwright.report.rendering import render_charts

SCRIPT = """
import multiprocessing, sys
import taxwright
from taxwright.report import drawing_processes

if __name__ == "__main__":
    result = taxwright.load(sys.argv[1])
    with drawing_processes():
        result.save("apart")
        assert "matplotlib" not in sys.modules
        for process in multiprocessing.active_children():
            process.kill()
        result.save("after_a_kill")
        assert "matplotlib" in sys.modules
"""


def test_other_processes_draw_the_same_files_and_their_loss_does_no_harm(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "script.py", Path(__file__).parent / "format_1"]
    environment = {**os.environ, "NUMBA_NUM_THREADS": "2"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    for name in ("report.html", "figures/everything.pdf"):
        apart, here = (tmp_path / each / name for each in ("apart", "after_a_kill"))
        assert apart.read_bytes() == here.read_bytes()


@pytest.mark.parametrize(("label", "whole_font"), [("Café, £5 − €3", False), ("Доход", True)])
def test_rarer_letters_come_from_the_whole_font(label, whole_font):
    chart = Chart("one", "One", [Panel(Axis(label), Axis("y"), [Line([0, 1], [0, 1])])])
    (files,) = render_charts([chart], ["pdf", "svg"])
    assert (b"+DejaVuSans" in files["pdf"]) == whole_font
    assert label in files["svg"].decode()
    assert b"Taxwright Sans" not in files["svg"]
