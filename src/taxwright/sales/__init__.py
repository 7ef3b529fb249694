"""Sales taxes on many goods: what households buy, and the welfare and revenue that follow."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from taxwright.core.distribution import Gini, Poverty
from taxwright.sales.baskets import Baskets, Transfer, TransferLike
from taxwright.sales.calibration import IncomeDistribution, IncomeFit
from taxwright.sales.economy import (
    LEAST_PREFERENCE,
    MAX_AVERSION,
    MAX_ELASTICITY,
    MAX_GOODS,
    MAX_HOUSEHOLDS,
    MAX_MONEY,
    Economy,
    Goods,
    Households,
    one_policy,
)
from taxwright.sales.paper import (
    ELASTICITY,
    HOUSEHOLDS,
    INCOME,
    INCOME_RANGE,
    paper_economy,
    paper_goods,
    paper_households,
)
from taxwright.sales.parametric import Burden, Demand, Outcomes
from taxwright.sales.policies import (
    amount_of,
    burden,
    checked_transfer,
    default_max_rate,
    demand,
    evaluate,
    transfer_bounds,
)
from taxwright.sales.regimes import (
    RATES,
    BestRates,
    Regime,
    checked_regime,
    regimes_of,
    shared_bounds,
)

if TYPE_CHECKING:
    from taxwright.studies.sales import Amounts, Assessment, assess, optimize

__all__ = [
    "Amounts",
    "Assessment",
    "Baskets",
    "BestRates",
    "Burden",
    "Demand",
    "Economy",
    "Gini",
    "Goods",
    "Households",
    "IncomeDistribution",
    "IncomeFit",
    "Outcomes",
    "Poverty",
    "Transfer",
    "assess",
    "burden",
    "demand",
    "evaluate",
    "optimize",
    "paper_economy",
]


def __getattr__(name: str) -> Any:
    # These need the search or pandas, which no engine imports, so the study lends them.
    if name in ("Amounts", "Assessment", "assess", "optimize"):
        return getattr(import_module("taxwright.studies.sales"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
