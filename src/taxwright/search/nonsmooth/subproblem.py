"""The best step on a quadratic model, within a trust region. No policy is scored here.

A quota leaves open which of its slacks may be negative, and each choice has its own optimum. So
the share that is negative is first smoothed, and the smoothing is taken away by degrees. That
picks the slacks to exempt, and the rest are then ordinary constraints.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds

from taxwright.core.arrays import Floats, Indices
from taxwright.search.nonsmooth.quadratic import Quadratic
from taxwright.search.nonsmooth.unit_box import REVENUE, Aim, UnitBox
from taxwright.search.problem import Quota
from taxwright.search.slsqp import slsqp

# In units of an outcome's range over the box: SLSQP's tolerance on the exact and on the smoothed
# problem, and the miss of a constraint that counts as meeting it.
EXACT, ROUGH, MET = 1e-12, 1e-7, 1e-8
EXACT_STEPS, ROUGH_STEPS = 60, 25
# A dimension that matters less than this is stretched no further, to keep SLSQP well conditioned.
LEAST_IMPORTANCE = 1e-4
# The smoothing, as a share of the box, falls by this factor at a time, and ends where few
# households are left within it.
SHRINK, LEAST_SMOOTHING = 5.0, 2e-5
# Less smoothing only tightens the quota, so there is no use in going on after missing it by this
# share of what it allows.
HOPELESS = 0.5
# Each round of constraint generation adds the worst slack in each of this many runs of neighbors.
CELLS, ROUNDS = 24, 8
# Whole slacks are exempt or not, which smoothing misses. So exemptions are then exchanged, for this
# many rounds, in runs of these lengths.
EXCHANGES, RUNS = 6, (1, 2, 4)


class Step(NamedTuple):
    """Orders steps, the best first: by the constraints' `miss`, then by the loss on the model."""

    miss: float
    loss: float
    move: Floats


class Subproblem:
    """Steps of at most `radius` from the model's center."""

    def __init__(self, box: UnitBox, model: Quadratic, aim: Aim, radius: float) -> None:
        self._model, self._aim, self._quota = model, aim, box.quota
        self._firm = box.firm(model.level)
        self.low = np.maximum(-model.center, -radius)
        self.high = np.minimum(1 - model.center, radius)
        # A dimension that moves little money has little curvature, so it is given longer steps.
        importance = (np.abs(model.gradient[:2]) / model.size[:2, None]).sum(axis=0)
        self._stretch = 2 / np.sqrt(np.maximum(importance, LEAST_IMPORTANCE))

    def solve(self, trials: Sequence[tuple[Floats, float]] = ()) -> Step:
        """With a quota, each of the `trials` is a step to start from and its first smoothing."""
        start = np.zeros(len(self.low))
        if self._quota is None:
            return self._with_rows(start, np.empty(0, np.intp))
        starts = [start]
        if self._quota.allowed > 0:
            starts += [self._smoothed(self._quota, *trial) for trial in trials]
        steps = (self._exempting(self._quota, start) for start in starts)
        return min(steps, key=lambda step: (step.miss, step.loss))

    def exchanged(self, quota: Quota, best: Step) -> Step:
        """Exempt a slack that binds, and some beyond it, in place of those that least need it."""
        for _ in range(EXCHANGES):
            margins, before = self._margins(best.move), best
            exempt = quota.exempt(margins)
            binding = np.flatnonzero(~exempt & (np.abs(margins) < MET))
            beside = np.pad(exempt, 1)
            for row in binding[beside[binding] | beside[binding + 2]][:CELLS]:
                outwards = 1 if beside[row] else -1
                for count in RUNS:
                    order = margins.copy()
                    order[np.clip(row + outwards * np.arange(count), 0, len(order) - 1)] = -np.inf
                    step = self._exempting(quota, before.move, order)
                    best = min(best, step, key=lambda each: (each.miss, each.loss))
            if not best.loss < before.loss - MET * self._model.size[self._aim.column]:
                break
        return best

    def _margins(self, move: Floats) -> Floats:
        """The quota's slacks, each as about the distance in the box to where it changes sign."""
        return (self._model.values(move) / self._model.size)[self._firm :]

    def _exempting(self, quota: Quota, move: Floats, order: Floats | None = None) -> Step:
        """Exempt the slacks that are lowest after `move`, or in `order`, and hold the rest."""
        margins, rows = self._margins(move), np.empty(0, np.intp)
        exempt = quota.exempt(margins if order is None else order)
        exempt |= ~self._model.gradient[self._firm :].any(axis=1)
        cells = -(-len(margins) // CELLS)
        for number in range(ROUNDS):
            padded = np.full(CELLS * cells, np.inf)
            padded[: len(margins)] = np.where(exempt, np.inf, margins)
            worst = padded.reshape(CELLS, cells).argmin(axis=1) + cells * np.arange(CELLS)
            new = np.setdiff1d(worst[padded[worst] < (-EXACT if number else np.inf)], rows)
            if number and not new.size:
                break
            rows = np.union1d(rows, new)
            step = self._with_rows(move, self._firm + rows)
            move, margins = step.move, self._margins(step.move)
            if step.miss:
                break
        miss = -margins[~exempt].min(initial=0.0)
        return step._replace(miss=max(step.miss, miss * (miss > MET)))

    def _smoothed(self, quota: Quota, move: Floats, smoothing: float) -> Floats:
        while smoothing >= LEAST_SMOOTHING:
            share = _SmoothedShare(self._model, quota, smoothing)
            step = self._with_rows(move, np.empty(0, np.intp), share)
            move = step.move
            if step.miss > HOPELESS * smoothing:
                break
            smoothing /= SHRINK
        return move

    def _with_rows(
        self,
        start: Floats,
        more: Indices,
        share: "_SmoothedShare | None" = None,
    ) -> Step:
        """The best step under the firm constraints, `more` of the slacks, and any `share`."""
        aim, stretch = self._aim, self._stretch
        model = self._model.rows(np.append(np.arange(self._firm), more))
        equalities = int(aim.revenue is not None)
        rows = np.r_[aim.column, 2 - equalities : len(model.level)]
        scale, wanted = 1 / model.size[rows], np.zeros(len(rows))
        wanted[0], scale[0] = model.level[aim.column], aim.sign * scale[0]
        wanted[1 : 1 + equalities] = aim.revenue or 0.0

        def values(x: Floats) -> Floats:
            found = (model.values(x * stretch)[rows] - wanted) * scale
            return np.append(found, share.slack(x * stretch)) if share else found

        def jacobian(x: Floats) -> Floats:
            found = model.jacobian(x * stretch)[rows] * scale[:, None] * stretch
            return np.vstack([found, share.gradient(x * stretch) * stretch]) if share else found

        x = slsqp(
            values,
            jacobian,
            start / stretch,
            Bounds(self.low / stretch, self.high / stretch),
            equalities=equalities,
            tolerance=ROUGH if share else EXACT,
            steps=ROUGH_STEPS if share else EXACT_STEPS,
        )
        end = values(x)
        miss = max(-end[1:].min(initial=0.0), end[REVENUE] if equalities else 0.0)
        return Step(miss * (miss > MET), -end[0] / abs(scale[0]), x * stretch)


class _SmoothedShare:
    """A quota in which a slack of −x smoothings counts x²/(1 + x²), which is never more than 1."""

    def __init__(self, model: Quadratic, quota: Quota, smoothing: float) -> None:
        rows = slice(-len(quota.weights), None)
        terms = [model.level[rows], *model.gradient[rows].T, *model.curvature[rows].T]
        self._terms = np.array(terms) / (-smoothing * model.size[rows])
        self._quota, self._smoothing = quota, smoothing

    def _depth(self, move: Floats) -> Floats:
        return np.maximum(np.concatenate([[1.0], move, move**2 / 2]) @ self._terms, 0)

    def slack(self, move: Floats) -> float:
        """Times the smoothing, so that its gradient is of order one."""
        squares = self._depth(move) ** 2
        share = float(self._quota.weights @ (squares / (1 + squares)))
        return self._smoothing * (1 - share / self._quota.allowed)

    def gradient(self, move: Floats) -> Floats:
        depth = self._depth(move)
        sums = self._terms[1:] @ (self._quota.weights * 2 * depth / (1 + depth**2) ** 2)
        linear, curved = sums.reshape(2, -1)
        return -self._smoothing / self._quota.allowed * (linear + curved * move)
