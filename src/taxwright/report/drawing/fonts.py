"""A copy of DejaVu Sans with the common characters alone, which is quick to embed.

Matplotlib cuts a font down afresh for each PDF file, and from the whole font that takes as long as
all the drawing. Any other character still comes from the whole font.
"""

import os
import tempfile
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager

# The license of DejaVu asks that a changed copy has another name.
FAMILY = "Taxwright Sans"
CHARACTERS = "".join(map(chr, range(0x20, 0x100))) + "–—‘’“”…−€⁻⁰⁴⁵⁶⁷⁸⁹"
_SOURCES = {"Regular": "DejaVuSans.ttf", "Bold": "DejaVuSans-Bold.ttf"}
# Entries of a font's table of names: the family, then those that name one weight.
_FAMILY_NAMES, _WEIGHT_NAMES = (1, 16), (3, 4, 6)


@cache
def common_family() -> list[str]:
    """The copy's family, made and registered on first use; none if it cannot be kept."""
    try:
        for weight, source in _SOURCES.items():
            name = f"taxwright-{matplotlib.__version__}-{len(CHARACTERS)}-{weight}.ttf"
            copy = Path(matplotlib.get_cachedir(), name)
            if not copy.exists():
                _write(Path(matplotlib.get_data_path(), "fonts", "ttf", source), weight, copy)
            font_manager.fontManager.addfont(copy)
    except (OSError, RuntimeError):
        return []
    return [FAMILY]


def _write(source: Path, weight: str, copy: Path) -> None:
    from fontTools import subset, ttLib

    options = subset.Options(legacy_kern=True, glyph_names=True, notdef_outline=True, name_IDs="*")
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(text=CHARACTERS)
    with ttLib.TTFont(source) as font:
        subsetter.subset(font)
        for record in font["name"].names:
            if record.nameID in _FAMILY_NAMES:
                record.string = FAMILY
            elif record.nameID in _WEIGHT_NAMES:
                record.string = f"{FAMILY.replace(' ', '')}-{weight}"
        # Another run may be looking for it, so it appears whole or not at all.
        with tempfile.TemporaryDirectory(dir=copy.parent) as scratch:
            font.save(Path(scratch, copy.name))
            os.replace(Path(scratch, copy.name), copy)
