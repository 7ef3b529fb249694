"""Sales taxes on many goods: what households buy, and the welfare and revenue that follow."""

from typing import TYPE_CHECKING, Any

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
from taxwright.sales.parametric import Burden, Demand, Outcomes, burden, demand, evaluate
from taxwright.sales.regimes import (
    RATES,
    BestRates,
    Regime,
    checked_regime,
    regimes_of,
    shared_bounds,
)

if TYPE_CHECKING:
    from taxwright.studies.sales import optimize

__all__ = [
    "BestRates",
    "Burden",
    "Demand",
    "Economy",
    "Goods",
    "Households",
    "IncomeDistribution",
    "IncomeFit",
    "Outcomes",
    "burden",
    "demand",
    "evaluate",
    "optimize",
    "paper_economy",
]


def __getattr__(name: str) -> Any:
    # `optimize` needs the search, which no engine imports, so the study lends it on first use.
    if name == "optimize":
        from taxwright.studies.sales import optimize

        return optimize
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
