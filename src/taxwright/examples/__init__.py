"""The bundled scenarios: each is a TOML file here, beside the data files that it names."""

import re
import shutil
from pathlib import Path

from taxwright.core.errors import InputError, suggestion

FOLDER = Path(__file__).parent


def descriptions() -> dict[str, str]:
    """Each example's name, with the comment on its first line."""
    return {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for path in sorted(FOLDER.glob("*.toml"))
    }


def scenario_file(name: str) -> Path:
    if name not in descriptions():
        raise InputError(f"there is no example '{name}'", fix=suggestion(name, descriptions()))
    return FOLDER / f"{name}.toml"


def copy(name: str, folder: Path) -> list[Path]:
    """Copy an example into a new or empty folder, and list the files written."""
    scenario = scenario_file(name)
    quoted = set(re.findall(r'"([^"\n]+)"', scenario.read_text(encoding="utf-8")))
    data = [path for path in sorted(FOLDER.iterdir()) if path.name in quoted and path.is_file()]
    copies = {folder / "scenario.toml": scenario, **{folder / path.name: path for path in data}}
    fix = "Choose a new or empty folder"
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError("it exists and is not an empty folder", place=str(folder), fix=fix)
        folder.mkdir(parents=True, exist_ok=True)
        for target, source in copies.items():
            shutil.copyfile(source, target)  # not the permissions: the package may be read-only
    except OSError as error:
        problem = f"it cannot be written ({error.strerror})"
        raise InputError(problem, place=str(folder), fix=fix) from error
    return list(copies)
