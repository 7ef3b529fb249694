"""Print every benchmark beside its target and baseline: python benchmarks/run.py [NAME ...]"""

import sys
from importlib import import_module
from pathlib import Path

from harness import Measurement

from taxwright.core.formatting import number


def row(figure: Measurement) -> str:
    def quantity(value: float) -> str:
        return f"{number(value, 3)} {figure.unit}".strip()

    bounds = {"≤": figure.at_most, "≥": figure.at_least}
    target = ", ".join(f"{sign} {quantity(v)}" for sign, v in bounds.items() if v is not None)
    baseline = figure.baseline_name
    if figure.baseline is not None:
        baseline = f"{quantity(figure.baseline)} ({baseline})"
    outcome = "" if figure.met else " **missed**"
    return f"| {figure.name} | {quantity(figure.value)}{outcome} | {target} | {baseline} |"


def main(names: list[str]) -> int:
    known = sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))
    if set(names) - set(known):
        sys.exit(f"Choose from: {', '.join(known)}")
    missed = 0
    for name in names or known:
        print(f"\n## {name}\n\n| figure | measured | target | baseline |\n|---|---|---|---|")
        for figure in import_module(f"bench_{name}").measure():
            print(row(figure), flush=True)
            missed += not figure.met
    print(f"\nTargets missed: {missed}")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
