"""The scenario keys. Their ranges are the engine's, which checks them in `prepare`."""

from typing import Annotated

import numpy as np
from pydantic import Field

from taxwright.capital import TAX_NAMES, Economy, LaborMarket, Taxes
from taxwright.readers import Default, TableSource
from taxwright.studies.keys import Keys, Rate, ScenarioKeys, Several, Slider


class EconomyKeys(Keys):
    discount: Rate = Field(
        default=Economy.discount,
        title="Discount factor",
        description="The weight of next year against this one, between 0 and 1.",
    )
    risk_aversion: Annotated[float, Slider(0.5, 10, 0.1)] = Field(
        default=Economy.risk_aversion,
        description="Relative risk aversion, above 0 and at most 100.",
    )
    survival: Rate = Field(
        default=Economy.survival,
        title="Survival probability",
        description="The chance of living another year, between 0 and 1.",
    )
    capital_share: Rate = Field(
        default=Economy.capital_share,
        description="Capital's share of a firm's output, between 0 and 1.",
    )
    depreciation: Rate = Field(
        default=Economy.depreciation,
        description="The fraction of capital that wears out in a year, from 0 to 1.",
    )
    exit_rate: Rate = Field(
        default=Economy.exit_rate,
        title="Entrepreneurs' exit rate",
        description="The chance that an entrepreneur is a worker next year, at least 0 and below"
        " 1.",
    )
    entrepreneur_share: Rate = Field(
        default=Economy.entrepreneur_share,
        title="Share of entrepreneurs",
        description="The fraction of people who are entrepreneurs, between 0 and 1.",
    )
    volatility: Annotated[Rate, Slider(0.05, 0.4, 0.005)] = Field(
        default=Economy.volatility,
        title="Volatility of productivity",
        description="The standard deviation of an entrepreneur's log productivity in a year. At 0"
        " there is no investment risk.",
    )
    skewness: float = Field(
        default=Economy.skewness,
        title="Skewness of productivity",
        description="The skewness of log productivity. The normal distribution's is 0.",
    )
    kurtosis: float = Field(
        default=Economy.kurtosis,
        title="Kurtosis of productivity",
        description="The kurtosis of log productivity. The normal distribution's is 3.",
    )
    states: int = Field(
        default=Economy.states,
        title="Productivity levels",
        description="The number of levels that productivity can take. Fewer than 5 can match only"
        " special moments, and more reach further into the tails.",
    )


class TaxKeys(Keys):
    labor: Annotated[Rate, Slider(0, 0.6, 0.005)] = Field(
        default=Taxes.labor,
        title="Baseline labor tax",
        description="The baseline's rate on wages, below 100%.",
    )
    capital: Annotated[Rate, Slider(0, 0.8, 0.005)] = Field(
        default=Taxes.capital,
        title="Baseline capital tax",
        description="The baseline's rate on profits net of depreciation, below 100%. Losses are"
        " refunded at the same rate.",
    )
    consumption: Annotated[Rate, Slider(0, 0.5, 0.005)] = Field(
        default=Taxes.consumption,
        title="Baseline consumption tax",
        description="The baseline's rate on the price of consumption before tax, above −100%.",
    )


class OptimizeKeys(Keys):
    instruments: Several[str] = Field(
        default_factory=lambda: list[str](TAX_NAMES),
        title="Taxes to choose",
        description='Two or three of `"labor"`, `"capital"` and `"consumption"`. A tax that is not'
        " listed keeps its baseline rate.",
    )
    bounds: Annotated[
        dict[str, tuple[Rate, Rate]], Default("`[0, 0.99]`, or `[0, 10]` for consumption")
    ] = Field(
        default_factory=dict,
        title="Bounds on the rates",
        description="The lowest and the highest rate of each tax, as in `{ capital = [0.25, 0.5]"
        " }`.",
    )
    revenue: Annotated[float | None, Default("the baseline's")] = Field(
        default=None,
        title="Revenue target",
        description="The revenue to raise per person and year, in units of the model's one good.",
    )


class ReformKeys(Keys):
    labor: Annotated[Rate | None, Default("the baseline's")] = Field(
        default=None, title="New labor tax", description="The reform's rate on wages."
    )
    capital: Annotated[Rate | None, Default("the baseline's"), Slider(0, 0.8, 0.005)] = Field(
        default=None,
        title="New capital tax",
        description="The reform's rate on profits net of depreciation.",
    )
    consumption: Annotated[Rate | None, Default("the baseline's")] = Field(
        default=None,
        title="New consumption tax",
        description="The reform's rate on the price of consumption before tax.",
    )
    balance: str | None = Field(
        default=None,
        title="Tax that keeps revenue",
        description="The tax that adjusts, below 0 if need be, to keep the baseline's long-run"
        ' revenue: `"labor"`, `"capital"` or `"consumption"`.',
    )


class EvenGrid(Keys):
    start: Rate = Field(title="First value", description="The first value of the grid.")
    stop: Rate = Field(title="Last value", description="The last value of the grid.")
    points: int = Field(
        ge=2,
        le=10_000,
        title="Number of values",
        description="The number of evenly spaced values, both ends included.",
    )


Grid = EvenGrid | Annotated[Several[Rate], Field(min_length=1)]


def grid_values(grid: Grid) -> list[float]:
    if isinstance(grid, EvenGrid):
        return np.linspace(grid.start, grid.stop, grid.points).tolist()
    return list(grid)


class FrontierKeys(Keys):
    rates: Annotated[
        Grid | None, Default("40 from the lower bound to 0.8 or the optimum, within the bounds")
    ] = Field(
        default=None,
        description="A grid of capital tax rates, or of labor tax rates if the capital tax is not"
        " being chosen.",
    )


class SurfaceKeys(Keys):
    capital: Grid = Field(
        default=EvenGrid(start=0, stop=0.8, points=45),
        title="Capital tax rates",
        description="A grid of capital tax rates.",
    )
    labor: Grid = Field(
        default=EvenGrid(start=0, stop=0.4, points=45),
        title="Labor tax rates",
        description="A grid of labor tax rates.",
    )


class TransitionKeys(Keys):
    years: int = Field(default=150, description="How many years of the transition to report.")


class ParetoKeys(Keys):
    fractions: Annotated[
        dict[str, Annotated[Rate, Field(gt=0, lt=1)]], Default("read from the headers")
    ] = Field(
        default_factory=dict,
        title="Top fraction of each column",
        description="The fraction of people that each column of `wealth_shares` covers, as in `{"
        ' top05 = "0.5%" }`.',
    )
    widest: Rate = Field(
        default=0.01,
        gt=0,
        lt=1,
        title="Widest top group",
        description="The widest top group that the estimate uses, as a fraction of people.",
    )


class CapitalKeys(ScenarioKeys):
    labor_market: LaborMarket = Field(
        default=Economy.labor_market,
        description='`"published"` reproduces the article. `"consistent"` also clears the goods'
        " market, and moves the answer.",
    )
    economy: EconomyKeys = Field(
        default=EconomyKeys(),
        description="Preferences, technology and the risk that entrepreneurs bear.",
    )
    taxes: TaxKeys = Field(
        default=TaxKeys(),
        title="Baseline taxes",
        description="The rates from which gains are measured, and whose revenue is kept.",
    )
    optimize: OptimizeKeys | None = Field(
        default=None,
        title="Best taxes",
        description="Finds the rates that raise a given revenue with the most long-run welfare.",
    )
    reform: ReformKeys | None = Field(
        default=None,
        title="Given reform",
        description="Rates of your own to compare with the baseline, in place of `optimize`.",
    )
    frontier: FrontierKeys | None = Field(
        default=None,
        description="The rates at which to show how welfare varies around the optimum, at the same"
        " revenue.",
    )
    surface: SurfaceKeys | None = Field(
        default=None,
        description="Adds welfare at every pair of capital and labor tax rates, with the"
        " consumption tax keeping the revenue.",
    )
    transition: TransitionKeys | None = Field(
        default=None,
        description="Adds the path from the baseline to the optimum or the reform, year by year.",
    )
    sweep: dict[str, Grid] = Field(
        default_factory=dict,
        description="A grid of values for each key of `economy` that is named. The keys are varied"
        " one at a time.",
    )
    wealth_shares: TableSource | None = Field(
        default=None,
        title="Top wealth shares",
        description="A table with `year` and three or more top wealth shares, from which each"
        " year's Pareto exponent is estimated.",
    )
    pareto: ParetoKeys | None = Field(
        default=None,
        title="Pareto estimate",
        description="How the columns of `wealth_shares` are read and used.",
    )
