"""A small household model with known answers."""

import numpy as np

from taxwright import search

LOWER, UPPER = [0.0, 0.0], [0.9, 0.9]
HOUSEHOLDS = search.points(30, [10.0, 0.2], [100.0, 0.8])


def two_taxes(households, policies):
    """Cobb-Douglas households with an income and a budget share for the first of two goods."""
    income, share = households.T[:, :, None]
    first, second = 1 + policies.T[:, None, :]
    consumption = income / (first**share * second ** (1 - share))
    return consumption, income * (1 - share / first - (1 - share) / second)


class Counted:
    """`two_taxes`, which remembers how many pairs each call held."""

    def __init__(self):
        self.calls = []

    def __call__(self, households, policies):
        self.calls.append(len(households) * len(policies))
        return two_taxes(households, policies)


def by_definition(households, policies, weight, aversion):
    consumption, revenue = two_taxes(np.asarray(households), np.asarray(policies))
    if aversion == 1:
        welfare = np.exp(np.average(np.log(consumption), axis=0, weights=weight))
    else:
        mean = np.average(consumption ** (1 - aversion), axis=0, weights=weight)
        welfare = mean ** (1 / (1 - aversion))
    return welfare, np.average(revenue, axis=0, weights=weight)


def explore(store, model=two_taxes, households=HOUSEHOLDS, **options):
    model = model if isinstance(model, search.Model) else search.Model(model, shard_pairs=240)
    options = {"policies": 22, "rounds": 2, **options}
    return search.explore(model, households, LOWER, UPPER, store=store, **options)


def assert_identical(one, other):
    for name in ("policies", "welfare", "revenue"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))


def contents(folder):
    files = [*folder.glob("*/*.h5"), *folder.glob("*.json")]
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}
