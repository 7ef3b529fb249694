"""Draw the README's figure again: python scripts/draw_readme_figure.py"""

from pathlib import Path

import taxwright

figure = taxwright.run("sales-us").figures["frontiers"]
figure.savefig(Path(__file__).parents[1] / "docs" / "frontiers.png", dpi=100)
