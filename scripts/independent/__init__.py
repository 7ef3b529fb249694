"""The four papers' models by plain, slow methods that share no code with Taxwright."""

from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "src/taxwright/examples"
