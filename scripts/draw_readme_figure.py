"""Draw the README's figures again: python scripts/draw_readme_figure.py"""

from pathlib import Path

import taxwright

DOCS = Path(__file__).parents[1] / "docs"
FIGURES = {"frontiers.png": ("sales-us", "frontiers"), "2017-act.png": ("reform-2017-act", "gains")}

for file, (example, figure) in FIGURES.items():
    taxwright.run(example).figures[figure].savefig(DOCS / file, dpi=100)
