"""The command, with the toy model, more kinds of keys, and a small limit on uploads."""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

from studies import toy

from taxwright import studies
from taxwright.core.tasks import track
from taxwright.studies.keys import Rate, Slider

LARGEST_UPLOAD = 100_000


class Keys(toy.ToyKeys):
    rate: Annotated[Rate, Slider(0, 1, 0.1), Slider(0, 0.5, 0.1, when_given="currency")] = 0.25
    minutes: int = 0
    function: Callable[..., float] | None = None


def solve(problem):
    steps = 1200 * problem[0].minutes
    for _ in track(range(steps), "Taking its time", steps):
        time.sleep(0.05)
    return toy.solve(problem)


if __name__ == "__main__":
    toy.STUDY = replace(toy.STUDY, keys=Keys, solve=solve)
    sys.modules["taxwright.studies.toy"] = toy
    studies.MODELS = studies.runner.MODELS = (*studies.MODELS, "toy")

    from taxwright.cli import main
    from taxwright.explorer import workspace

    workspace.MAX_FILE_BYTES = LARGEST_UPLOAD
    main()
