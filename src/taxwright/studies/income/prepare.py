"""From scenario keys to an economy, the tax to test and the reforms to score."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from taxwright import income
from taxwright.core.arguments import RowError
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, NoSolutionError, listing, suggestion
from taxwright.core.formatting import number, percent
from taxwright.core.schedule import Schedule
from taxwright.readers import Column, TableSource
from taxwright.studies.income.earnings import Sample
from taxwright.studies.income.keys import Curve, IncomeKeys, TaxKeys
from taxwright.studies.income.skills import Source, describe_estimate, read_source
from taxwright.studies.inputs import Inputs

# With income effects, skills from data are inferred again until the grant and the reference
# consumption that they imply move by less than this fraction.
CALIBRATION_TOLERANCE = 1e-5
MAX_CALIBRATION_ROUNDS = 60

# The scenario key behind each argument of the engine, and under `skills`.
PLACES = {
    **{name: f"welfare.{name}" for name in ("kind", "aversion")},
    **{name: name for name in IncomeKeys.model_fields},
    "pareto_weights": "welfare.weights",
}
SKILL_PLACES = {
    **{name: f"lognormal.{name}" for name in ("median", "log_sd", "correlation")},
    **{name: name for name in ("range", "points", "bandwidth", "table", "nonworkers")},
    **{name: name for name in ("pareto.index", "pareto.start")},
    **dict.fromkeys(("skill", "density", "weight"), "table"),
    "sample": "data",
}


@dataclass(frozen=True)
class Problem:
    """Until it is calibrated, the economy's aversion is zero. `on_grid` takes `points` a side."""

    keys: IncomeKeys
    economy: income.Economy
    systems: list[str]
    current_tax: income.Tax
    reforms: dict[str, income.Tax]
    samples: list[Sample]
    on_grid: Callable[[int], income.Economy]
    schedules: dict[str, Schedule]  # before smoothing, by the key of their tax


def prepare(keys: IncomeKeys, inputs: Inputs) -> Problem:
    with naming_keys(keys):
        current = income.flat_tax([keys.current_rate] * len(keys.names))
        if keys.current_tax:
            current = _tax(keys.current_tax, "current_tax", keys.names, inputs)
        if isinstance(current, income.CurveTax):
            income.check_below_one(round(current.highest_rate, 6))
        builder = _Builder(keys, current, inputs)
        economy = builder.calibrated()
        _ = economy._planner  # which tries the weights, the employment rates and the spending
        systems = income.solvable_systems(economy, keys.systems)
    if left_out := [system for system in keys.systems if system not in systems]:
        inputs.warn(
            f"Left out, as they cannot be solved for these households: {listing(left_out)}."
        )
    _check_probes(keys, economy.skills)
    reforms = {
        reform.name: _tax(reform, f"reforms[{row}]", keys.names, inputs)
        for row, reform in enumerate(keys.reforms, start=1)
    }
    samples = [source.sample for source in builder.sources if source.sample]
    schedules = {
        key.removesuffix(".schedule"): schedule
        for key, by_group in inputs.laws.items()
        for schedule in by_group.values()
    }
    return Problem(keys, economy, systems, current, reforms, samples, builder.economy, schedules)


@contextmanager
def _as_keys(places: dict[str, str]) -> Iterator[None]:
    """Name scenario keys in the engine's errors."""
    try:
        yield
    except InputError as error:
        argument = error.column if isinstance(error, RowError) else error.place
        if argument in places and not str(error.place).startswith("key "):
            error.place = f"key {places[argument]}"
        raise


def naming_keys(keys: IncomeKeys, tax: str = "") -> AbstractContextManager[None]:
    """For any call of the engine. `tax` is the key of the tax at hand, if not the current one."""
    return _as_keys(
        PLACES | {"tax": tax or ("current_tax" if keys.current_tax else "current_rate")}
    )


def _under(key: str) -> AbstractContextManager[None]:
    return _as_keys({name: f"{key}.{place}" for name, place in SKILL_PLACES.items()})


class _Builder:
    """Reads the scenario's households once, and makes its economy on any grid."""

    def __init__(self, keys: IncomeKeys, current: income.Tax, inputs: Inputs) -> None:
        self.keys, self.current, self.inputs = keys, current, inputs
        given = [
            (f"populations[{k}].skills", p.skills, p.share, p.elasticities)
            for k, p in enumerate(keys.populations or [], 1)
        ]
        self.sources: list[Source] = []
        for each in given or [("skills", keys.skills, 1.0, keys.elasticities or [])]:
            with _under(each[0]):
                self.sources.append(read_source(*each, keys, inputs))
        self.participation = None
        if keys.participation_elasticity is not None and keys.employment is not None:
            self.participation = income.Participation(
                _by_skill(keys.participation_elasticity, "participation_elasticity", inputs),
                _by_skill(keys.employment, "employment", inputs),
                current if keys.current_tax else None,
            )
        self.pareto_weights = keys.welfare.weights and _pareto_weights(keys.welfare.weights, inputs)
        self.reference = keys.reference_consumption
        self.implied: list[Sample | None] = [None] * len(self.sources)

    def economy(self, points: int | None = None) -> income.Economy:
        keys, populations = self.keys, []
        for source, implied in zip(self.sources, self.implied, strict=True):
            with _under(source.key):
                skills = source.types(implied, points)
            populations.append(income.Population(source.share, source.elasticities, skills))
        return income.Economy.of(
            populations,
            0.0 if keys.welfare.aversion == "calibrate" else keys.welfare.aversion,
            kind=keys.welfare.kind,
            current_rate=keys.current_rate,
            spending=keys.spending,
            consumption_curvature=keys.consumption_curvature,
            reference_consumption=self.reference,
            pareto_weights=self.pareto_weights or None,
            participation=self.participation,
        )

    def calibrated(self) -> income.Economy:
        """The economy in which the data's households, under the current tax, earn what they do."""
        keys, grant = self.keys, None
        sampled = [source for source in self.sources if source.sample]
        for _ in range(MAX_CALIBRATION_ROUNDS):
            self.implied = [self._implied(source, grant) for source in self.sources]
            economy = self.economy()
            if not (sampled and keys.consumption_curvature):
                break
            choice = economy._current_choice
            if keys.current_tax:
                choice = economy._balanced_choice(
                    economy._households.choose(self.current.plus(choice.tax.lump_sum), choice)
                )
            before, grant = grant, self.current.lump_sum - choice.tax.lump_sum
            reference = economy._households.preferences.reference
            ratio = 1.0 if keys.reference_consumption else economy.skills.mean.sum() / reference
            moved = np.inf if before is None else abs(grant - before) / economy.output
            if max(moved, abs(ratio - 1)) < CALIBRATION_TOLERANCE:
                break
            response = keys.consumption_curvature * np.mean(economy.elasticities)
            self.reference = reference * ratio ** (1 / (1 + response))
        else:
            raise NoSolutionError(
                "no skills were found at which the current tax gives the earnings in the data",
                fix="Widen `skills.range`, give `reference_consumption`, or lower the curvature",
            )
        under = (
            "`current_tax`" if keys.current_tax else f"a flat rate of {percent(keys.current_rate)}"
        )
        grids = economy.skills.grids
        for source, implied, grid in zip(self.sources, self.implied, grids, strict=False):
            if implied:
                describe_estimate(source, implied, grid, under, self.inputs)
        return economy

    def _implied(self, source: Source, grant: float | None) -> Sample | None:
        if (sample := source.sample) is None:
            return None
        skills, reference = income.calibrate_skills(
            sample.earnings,
            source.elasticities,
            self.current,
            consumption_curvature=self.keys.consumption_curvature,
            reference_consumption=self.reference,
            spending=self.keys.spending,
            weight=sample.weight,
            grant=grant,
        )
        if self.keys.consumption_curvature:
            self.reference = reference
        weight = sample.weight
        if self.participation:  # the data show only those of each skill who work
            weight = weight / self.participation.at(skills[:, 0])[1]
        return replace(sample, earnings=skills, weight=weight)


def _curve(
    given: Curve, key: str, across: list[str], up: Column, inputs: Inputs
) -> tuple[str, Floats]:
    """Sorted points, one a row, and which of the columns `across` they lie along."""
    name, points = across[0], given
    if isinstance(given, TableSource):
        table = inputs.table(
            key, given, [*(Column(c, required=len(across) == 1) for c in across), up]
        )
        if len(found := [column for column in across if column in table.frame]) != 1:
            fix = f"Give one of the columns {listing(across)}"
            raise InputError(
                f"it is not clear what `{up.name}` depends on", place=table.label, fix=fix
            )
        name, points = found[0], table.frame[[found[0], up.name]]
    rows = np.array(points, dtype=float)
    rows = rows[np.argsort(rows[:, 0])]
    if rows[0, 0] < 0 or (np.diff(rows[:, 0]) == 0).any():
        problem = f"a {name} is negative or repeated"
        raise InputError(problem, place=f"key {key}", fix="Give each once, from zero up")
    return name, rows


def _by_skill(given: float | Curve, key: str, inputs: Inputs) -> Any:
    if isinstance(given, float):
        return given
    _, rows = _curve(given, key, ["skill"], Column(key, aliases=["value", "elasticity"]), inputs)
    return lambda skills: np.interp(skills, *rows.T)


def _pareto_weights(given: Curve, inputs: Inputs) -> Callable[[Floats, Floats], Floats]:
    column = Column("weight", aliases=["pareto_weight"], minimum=0)
    name, rows = _curve(given, "welfare.weights", ["percentile", "skill"], column, inputs)
    if name == "skill":
        return lambda skills, _: np.interp(skills, *rows.T)
    if not 1 < rows[-1, 0] <= 100:
        problem = f"the highest percentile is {rows[-1, 0]:g}"
        raise InputError(problem, place="key welfare.weights", fix="Percentiles run from 0 to 100")
    return lambda _, percentiles: np.interp(percentiles, *rows.T)


def _tax(keys: TaxKeys, key: str, names: list[str], inputs: Inputs) -> income.Tax:
    if keys.function is not None:
        tax = income.function_tax(keys.function, len(names))
        with _as_keys({"tax": f"{key}.function"}):
            tax.tax(np.ones((3, len(names))))
        return tax
    with _as_keys({name: f"{key}.{name}" for name in ("smoothing", "table")}):
        tax = (
            _tabulated(keys, key, names, inputs)
            if keys.table
            else _bracketed(keys, key, names, inputs)
        )
    what = "Each income" if keys.table else "Each threshold"
    inputs.note(key, f"{what} is spread with a standard deviation of {keys.smoothing:g} in logs.")
    return tax


def _tabulated(keys: TaxKeys, key: str, names: list[str], inputs: Inputs) -> income.Tax:
    assert keys.table is not None
    columns = [
        Column(f"income_{n}", aliases=[n, *["income"] * (len(names) == 1)], minimum=0)
        for n in names
    ]
    frame = inputs.table(f"{key}.table", keys.table, [*columns, Column("tax")]).frame
    incomes = frame[[column.name for column in columns]]
    return income.tabulated_tax(incomes, frame["tax"], smoothing=keys.smoothing)


def _bracketed(keys: TaxKeys, key: str, names: list[str], inputs: Inputs) -> income.Tax:
    assert keys.schedule is not None
    units: dict[str, Any] = {name: i for i, name in enumerate(names)}
    units |= {"joint": "joint", "individual": "individual"}
    if keys.unit not in units:
        problem = f"'{keys.unit}' is neither a tax unit nor the name of an income"
        raise InputError(problem, place=f"key {key}.unit", fix=suggestion(keys.unit, units))
    group = None
    if keys.schedule.groups or keys.schedule.file is not None:
        group = "joint" if keys.unit == "joint" and len(names) > 1 else "single"
    schedule = inputs.schedule(f"{key}.schedule", keys.schedule, group)
    return income.smoothed_tax(
        schedule, len(names), unit=units[keys.unit], smoothing=keys.smoothing
    )


def _check_probes(keys: IncomeKeys, skills: income.Types) -> None:
    for row, probe in enumerate(keys.probes or [], start=1):
        for skill, present, top in zip(probe, skills.nodes.T, skills.range_tops, strict=True):
            low = present[present > 0].min()
            if skill not in present and (skill < low or (skill > top and not skills.has_tail)):
                raise InputError(
                    f"{number(skill)} is outside the range of skills, {number(low)} to "
                    f"{number(top)}",
                    place=f"key probes[{row}]",
                    fix="Move the probe, or widen `skills.range`",
                )
