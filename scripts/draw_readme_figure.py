"""Draw the README's figure again: python scripts/draw_readme_figure.py"""

from pathlib import Path

import taxwright

figure = taxwright.run("reform-2017-act").figures["gains"]
figure.savefig(Path(__file__).parents[1] / "docs" / "2017-act.png", dpi=100)
