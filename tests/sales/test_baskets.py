"""Households with their own baskets, against general optimizers and the formulas in longhand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from taxwright import InputError, NoSolutionError, sales
from taxwright.sales import Baskets, Transfer
from taxwright.sales.baskets import BasketTotals

ELASTICITIES = [0, 1e-9, 0.3, 0.93, 1 - 1e-9, 1, 1 + 1e-12, 1.05, 2.5, 9]


def survey(seed=0, elasticity=0.5, count=7, goods=4, committed=0.4, **others):
    """A third of the cells are goods that the household does not buy."""
    random = np.random.default_rng(seed)
    spending = random.lognormal(3, 0.8, (count, goods)) * (random.random((count, goods)) < 0.67)
    spending[np.arange(count), random.integers(goods, size=count)] += 5
    keys = {
        "committed": committed * random.random(goods),
        "weight": random.uniform(1, 9, count),
        "size": random.integers(1, 6, count),
        "group": ["a", "b"] * (count // 2) + ["a"] * (count % 2),
    }
    rates = random.choice([0, 0.05, 0.2], goods)
    return Baskets([f"g{i}" for i in range(goods)], spending, rates, elasticity, **keys | others)


def longhand(b, rates, cash=0.0):
    """The manual's formulas as they are printed: welfare, revenue and each gain."""
    s, theta, eta, r = b.spending, b.committed, b.elasticity, (1 + rates) / (1 + b.current_rate)
    m0 = s @ (1 - theta)
    a = s * (1 - theta) / m0[:, None]
    index = np.exp(a @ np.log(r)) if eta == 1 else (a @ r ** (1 - eta)) ** (1 / (1 - eta))
    m1 = (s.sum(axis=1) + cash - s @ (theta * r)) / index
    q = (theta * s + a * (r / index[:, None]) ** -eta * m1[:, None]) / (1 + b.current_rate)
    level, power = (s.sum(axis=1) + m1 - m0) / np.sqrt(b.size), 1 - b.inequality_aversion
    mean = np.average(level**power if power else np.log(level), weights=b.weight * b.size)
    welfare = mean ** (1 / power) if power else np.exp(mean)
    return welfare, np.average(q @ rates - cash, weights=b.weight), m1 - m0


@given(st.integers(0, 999), st.sampled_from(ELASTICITIES))
def test_at_todays_rates_each_household_buys_its_basket_and_gains_exactly_zero(seed, elasticity):
    b = survey(seed, elasticity)
    bought = sales.demand(b, b.current_rate).quantities
    np.testing.assert_allclose(bought * (1 + b.current_rate), b.spending, rtol=1e-14)
    assert not sales.burden(b, b.current_rate).loss.any()
    today = sales.assess(b, b.current_rate, transfer="balance")
    assert (today.transfer, today.winners, today.losers, today.mvpf) == (0, 0, 0, None)


def chosen(b, row, rates, budget):
    """A general optimizer's best quantities, and their utility, of the goods that are bought."""
    owned = b.spending[row] > 0
    today = (b.spending[row] / (1 + b.current_rate))[owned]
    fixed, free = b.committed[owned] * today, (1 - b.committed[owned]) * today
    weights, prices = free * (1 + b.current_rate[owned]), (1 + rates)[owned]
    weights, cost = weights / weights.sum(), prices * free / (budget - prices @ fixed)

    # The unknowns are utility, and each uncommitted quantity as a multiple of today's.
    def below_utility(x):
        if b.elasticity == 0:
            return x[1:] - x[0]
        rho = 1 - 1 / b.elasticity
        logs = np.log(x[1:])
        return (
            np.exp(np.log1p(weights @ np.expm1(rho * logs)) / rho if rho else weights @ logs) - x[0]
        )

    limits = [
        {"type": "ineq", "fun": below_utility},
        {"type": "eq", "fun": lambda x: cost @ x[1:] - 1},
    ]
    start, bounds = np.ones(1 + owned.sum()), [(1e-6, None)] * (1 + owned.sum())
    options = {"ftol": 1e-14, "maxiter": 500}
    x = minimize(lambda x: -x[0], start, bounds=bounds, constraints=limits, options=options).x
    quantities = np.zeros(len(owned))
    quantities[owned] = fixed + free * x[1:]
    return quantities, x[0]


@pytest.mark.parametrize("elasticity", [0, 0.05, 0.5, 1 - 1e-9, 1, 1.05, 2.5])
def test_demand_and_gain_solve_the_households_problem(elasticity):
    b, rates = survey(1, elasticity), np.array([0.3, -0.1, 0.12, 0.25])
    bought, gain = sales.demand(b, rates, transfer=3), -sales.burden(b, rates, transfer=3).loss
    assert (b.spending == 0).any()
    assert not bought.quantities[b.spending == 0].any()
    for row, total in enumerate(b.total):
        quantities, utility = chosen(b, row, rates, total + 3)
        np.testing.assert_allclose(bought.quantities[row], quantities, rtol=2e-5)
        as_good = chosen(b, row, b.current_rate, total + gain[row])[1]
        assert as_good == pytest.approx(utility, rel=1e-8)
    np.testing.assert_allclose(bought.tax, bought.quantities @ rates - 3, atol=1e-12)


@pytest.mark.parametrize("elasticity", ELASTICITIES)
@pytest.mark.parametrize("aversion", [0, 0.97, 1, 2, 3.5])
def test_gradients_agree_with_finite_differences(elasticity, aversion):
    b = survey(2, elasticity, count=500, goods=5, committed=0.9, inequality_aversion=aversion)
    totals, steps = BasketTotals(b, Transfer(per="person", group="a").units(b)), 1e-6 * np.eye(6)
    payable, not_payable = np.array([0.1, -0.2, 0.15, 0, 0.2, 2]), np.array([2, 3, 2, 1, 3, 1.0])
    assert totals.unable_to_pay(not_payable).any()
    for policy in payable, not_payable:
        found = totals.differentiate(policy)
        up, down = (np.array(totals.evaluate(policy + sign * steps)) for sign in (1, -1))
        np.testing.assert_allclose(found[:, 0], np.ravel(totals.evaluate(policy[None])), rtol=1e-13)
        np.testing.assert_allclose(found[:, 1:], (up - down) / 2e-6, rtol=1e-6, atol=1e-6)


@given(
    st.integers(0, 999), st.sampled_from([0, 0.4, 0.95, 1, 3, 60]), st.sampled_from([0, 1, 2, 7.5])
)
def test_the_kernel_gives_the_printed_formulas(seed, elasticity, aversion):
    b = survey(seed, elasticity, count=1 + seed, goods=9, inequality_aversion=aversion)
    random = np.random.default_rng(seed)
    rates = np.tile(random.uniform(0, 0.6, 9), (20, 1))  # most differ in one rate, as probes do
    rates[np.arange(20), np.arange(20) % 9] = random.uniform(-0.3, 0.9, 20)
    rates[-2:] = random.uniform(0, 0.6, (2, 9))
    expected = np.array([longhand(b, row, 2 * b.size)[:2] for row in rates]).T
    found = sales.evaluate(b, rates, transfer=Transfer(2, "person"))
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-11)


def test_price_elasticities_agree_with_finite_differences():
    b, rates = survey(3, 0.7), np.array([0.3, 0, 0.1, 0.2])
    for good, step in enumerate(1e-6 * np.diag(1 + rates)):
        up, down = (sales.burden(b, rates + sign * step).quantity[good] for sign in (1, -1))
        expected = np.log(up / down) / 2e-6
        assert sales.burden(b, rates).price_elasticity[good] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("elasticity", [0, 0.5, 1, 3])
def test_with_equal_shares_and_nothing_committed_the_best_rates_are_uniform(elasticity):
    spending = np.outer([20, 55, 300], [0.5, 0.3, 0.15, 0.05])
    b = Baskets(list("abcd"), spending, [0, 0.05, 0.2, 0.2], elasticity, size=[1, 4, 2])
    share = b.revenue / 125
    assert sales.optimize(b).rates == pytest.approx([share / (1 - share)] * 4, abs=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_optima_agree_with_a_general_optimizer(seed):
    elasticity, aversion = [0, 0.4, 1, 2.5][seed % 4], [0.5, 1, 3][seed % 3]
    b = survey(seed, elasticity, inequality_aversion=aversion)
    cash = [Transfer(), Transfer(0.5), Transfer("balance", "person", "b")][seed // 3]
    units, target = cash.units(b), 0.08 * b.mean(b.total)
    amounts = (0, 200) if cash.amount == "balance" else (cash.amount, cash.amount)

    def outcome(x):
        return longhand(b, x[:-1], x[-1] * units)

    limit = {"type": "eq", "fun": lambda x: outcome(x)[1] - target}
    keys = {"bounds": [(0, 0.4)] * 4 + [amounts], "constraints": limit, "tol": 1e-13}
    starts = np.random.default_rng(seed).uniform(0, 0.4, (5, 5))
    peers = [minimize(lambda x: -outcome(x)[0], start, **keys) for start in starts]
    peer = min((one for one in peers if abs(limit["fun"](one.x)) < 1e-9), key=lambda one: one.fun)
    best = sales.optimize(b, target, max_rate=0.4, transfer=cash)
    assert (best.welfare, best.revenue) == pytest.approx((-peer.fun, target), rel=1e-8)
    np.testing.assert_allclose([*best.rates, best.transfer], peer.x, atol=2e-4)


@pytest.mark.parametrize("cash", [("household", None), ("person", None), ("person", "b")])
def test_a_balance_hands_back_what_is_raised_above_the_target(cash):
    b = survey()
    found = sales.assess(b, 0.3, transfer=Transfer("balance", *cash), revenue=4)
    units = (b.size if cash[0] == "person" else 1) * (np.array(b.group) != "a" if cash[1] else 1)
    welfare, revenue, gain = longhand(b, np.full(4, 0.3), found.transfer * units)
    assert (revenue, found.mean.revenue, found.welfare) == pytest.approx((4, 4, welfare))
    np.testing.assert_allclose(found.households["gain"], gain)
    assert found.totals.gain == pytest.approx(b.weight @ gain)
    for table in found.deciles, found.groups:
        assert table["share"] @ table["gain"] == pytest.approx(found.mean.gain)
        assert table["share"] @ table["losers"] == pytest.approx(b.mean(gain < 0))


def test_under_a_balance_rates_stop_at_todays_highest():
    b = survey(4)
    assert sales.optimize(b, transfer="balance").rates.max() == b.current_rate.max()


def test_poverty_and_static_revenue_by_hand():
    b = Baskets(["food", "rest"], [[40, 22], [20, 88], [40, 440]], [0, 0.1], 1, size=[1, 1, 4])
    found = sales.assess(b, [0.25, 0.1], poverty_line=53)
    # The poorest has 62, pays 10 more for its old food, and is left as well off as with 53.7.
    assert found.mean.revenue_static == pytest.approx(25 / 3)
    assert found.mean.revenue_behavioural == pytest.approx(-5 / 3)
    assert (found.poverty.old, found.poverty.static, found.poverty.new) == (0, 1 / 6, 0)


def test_shares_and_named_tables_give_the_same_baskets():
    shares = pd.DataFrame({"rest": [0.75, 0.396], "food": [0.25, 0.594]})
    b = Baskets.from_shares(["food", "rest"], shares, [80, 50], {"rest": 0.2, "food": 0}, 1)
    np.testing.assert_allclose(b.spending, [[20, 60], [30, 20]])
    assert b.current_rate.tolist() == [0, 0.2]


TIED = Baskets(
    ["rent", "rest"], [[10, 90], [90, 10]], 0, 2, committed=[0.9, 0], inequality_aversion=0
)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Baskets(["a", "b"], [[1, 2], [3, -1]], 0, 1), "index 1: a value is negative"),
        (lambda: Baskets(["a", "b"], [[0, 0], [3, 1]], 0, 1), "index 0: .*spends nothing"),
        (lambda: Baskets(["a", "b"], [[1, np.nan]], 0, 1), "index 0: a value is missing"),
        (lambda: Baskets(["a", "b"], {"a": [1]}, 0, 1), "no entry for b"),
        (lambda: Baskets(["a"], [[1]], 0, 1, committed=1), "committed.*below 1"),
        (
            lambda: Baskets.from_shares(["a"], [[1], [0.9]], 5, 0, 1),
            "index 1: the shares sum to 0.9",
        ),
        (lambda: sales.evaluate(TIED, [0.5, 0]), "index 1: .*cannot pay"),
        (lambda: sales.assess(TIED, [0.5, 0]), "index 1: .*cannot pay"),
        (lambda: sales.assess(survey(), 0, transfer=Transfer(1, group="c")), "group 'c'"),
        (lambda: sales.demand(survey(), 0, transfer=-1), "zero or more"),
        (lambda: sales.evaluate(sales.paper_economy(), 0, transfer=5), "takes no transfer"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_an_optimum_that_some_cannot_pay_for_is_refused():
    with pytest.raises(NoSolutionError, match=r"index 1: .*cannot pay.*up to 23\.4%"):
        sales.optimize(TIED, 25)
