"""The rules of docs/architecture.md that import-linter cannot state."""

import ast
from pathlib import Path

import taxwright

ROOT = Path(taxwright.__file__).parent
MOST_MODULES = 14
STUDY_FILES = {"keys", "prepare", "solve", "answer", "findings", "tables", "charts", "headlines"}


def test_a_folder_can_be_taken_in_at_a_glance():
    counts = {
        init.parent: len(list(init.parent.glob("*.py"))) - 1 for init in ROOT.rglob("__init__.py")
    }
    assert {folder.name: n for folder, n in counts.items() if n > MOST_MODULES} == {}


def test_every_study_has_the_same_files():
    from taxwright.studies import MODELS

    present = {model: {p.stem for p in (ROOT / "studies" / model).iterdir()} for model in MODELS}
    assert {
        model: STUDY_FILES - names for model, names in present.items() if STUDY_FILES - names
    } == {}


def test_a_package_is_used_through_its_init():
    reaching_in = []
    for path in ROOT.glob("*/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            parts = (node.module or "").split(".") if isinstance(node, ast.ImportFrom) else []
            target = ROOT.joinpath(*parts[1:])
            if parts[:1] != ["taxwright"] or target.is_dir() or parts[1] == "core":
                continue
            if target.parent not in path.parents:
                reaching_in.append(f"{path.relative_to(ROOT)} imports {node.module}")
    assert reaching_in == []
