"""The scenario keys. Their ranges are the engine's, which checks them in `prepare`."""

from typing import Annotated

import numpy as np
from pydantic import Field

from taxwright.capital import TAX_NAMES, Economy, LaborMarket, Taxes
from taxwright.readers import TableSource
from taxwright.studies.keys import Keys, Rate, ScenarioKeys, Several


class EconomyKeys(Keys):
    discount: Rate = Economy.discount
    risk_aversion: float = Economy.risk_aversion
    survival: Rate = Economy.survival
    capital_share: Rate = Economy.capital_share
    depreciation: Rate = Economy.depreciation
    exit_rate: Rate = Economy.exit_rate
    entrepreneur_share: Rate = Economy.entrepreneur_share
    volatility: Rate = Economy.volatility
    skewness: float = Economy.skewness
    kurtosis: float = Economy.kurtosis
    states: int = Economy.states


class TaxKeys(Keys):
    labor: Rate = Taxes.labor
    capital: Rate = Taxes.capital
    consumption: Rate = Taxes.consumption


class OptimizeKeys(Keys):
    instruments: Several[str] = Field(default_factory=lambda: list[str](TAX_NAMES))
    bounds: dict[str, tuple[Rate, Rate]] = Field(default_factory=dict)
    revenue: float | None = None


class ReformKeys(Keys):
    labor: Rate | None = None
    capital: Rate | None = None
    consumption: Rate | None = None
    balance: str | None = None


class EvenGrid(Keys):
    start: Rate
    stop: Rate
    points: int = Field(ge=2, le=10_000)


Grid = EvenGrid | Annotated[Several[Rate], Field(min_length=1)]


def grid_values(grid: Grid) -> list[float]:
    if isinstance(grid, EvenGrid):
        return np.linspace(grid.start, grid.stop, grid.points).tolist()
    return list(grid)


class FrontierKeys(Keys):
    rates: Grid | None = None


class SurfaceKeys(Keys):
    capital: Grid = EvenGrid(start=0, stop=0.8, points=45)
    labor: Grid = EvenGrid(start=0, stop=0.4, points=45)


class TransitionKeys(Keys):
    years: int = 150


class ParetoKeys(Keys):
    fractions: dict[str, Annotated[Rate, Field(gt=0, lt=1)]] = Field(default_factory=dict)
    widest: Rate = Field(default=0.01, gt=0, lt=1)


class CapitalKeys(ScenarioKeys):
    labor_market: LaborMarket = Economy.labor_market
    economy: EconomyKeys = EconomyKeys()
    taxes: TaxKeys = TaxKeys()
    optimize: OptimizeKeys | None = None
    reform: ReformKeys | None = None
    frontier: FrontierKeys | None = None
    surface: SurfaceKeys | None = None
    transition: TransitionKeys | None = None
    sweep: dict[str, Grid] = Field(default_factory=dict)
    wealth_shares: TableSource | None = None
    pareto: ParetoKeys | None = None
