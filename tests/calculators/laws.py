"""Small laws whose budgets are known, and helpers that the calculators' tests share."""

import numpy as np
import pandas as pd

from taxwright.calculators import FunctionLaw, trace_budgets


def brackets(z):
    """Like a single parent's tax in the United States: eight kinks, of both kinds."""
    steps = {12_000: 0.1, 21_525: 0.02, 50_700: 0.1, 94_500: 0.02, 169_500: 0.08}
    income_tax = sum(step * np.maximum(z - start, 0) for start, step in steps.items())
    credit = np.minimum(0.34 * z, 3461) - 0.1598 * np.maximum(z - 18_660, 0)
    return income_tax + 0.0765 * np.minimum(z, 128_400) - np.maximum(credit, 0)


def earnings(count, seed=0):
    return np.round(np.exp(np.random.default_rng(seed).normal(10.4, 0.8, count)))


class Counted(FunctionLaw):
    """A tax on earnings alone, which keeps the size of each call and may be cached."""

    def __init__(self, tax, observed, fingerprint=None):
        self.calls, self.fingerprint = [], fingerprint

        def function(frame):
            self.calls.append(len(frame))
            return tax(frame["earnings"].to_numpy())

        super().__init__(function, pd.DataFrame({"earnings": observed}, dtype=float), "new")


def traced(law):
    observed = law.observed.first
    return trace_budgets(law, np.arange(len(observed)), observed)[0]
