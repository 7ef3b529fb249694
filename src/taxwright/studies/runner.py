"""From a scenario to a result."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from taxwright.core.errors import InputError, NoSolutionError, listing, suggestion
from taxwright.core.formatting import in_currency
from taxwright.core.tasks import running_on, track
from taxwright.report import Answer, Result, assemble
from taxwright.studies.inputs import Inputs
from taxwright.studies.keys import ScenarioKeys, validate
from taxwright.studies.scenario import Scenario, Source, open_scenario, value_at
from taxwright.studies.study import Headline, Study
from taxwright.studies.trials import (
    Trial,
    Variation,
    describe_key,
    plain,
    variations,
    with_sensitivity,
)

# Each is a package here whose `STUDY` is a `Study`.
MODELS = ("sales", "capital", "income", "reform", "brackets")


@dataclass(frozen=True)
class Prepared:
    """A scenario that has been read and validated, and not yet solved."""

    model: str
    study: Study[Any, Any]
    keys: ScenarioKeys
    inputs: Inputs
    problem: Any
    scenario: Scenario
    variations: Sequence[Variation] = ()

    def provenance(self) -> dict[str, Any]:
        return {"scenario": _resolved(self.model, self.keys), "inputs": self.inputs.record}

    def solve(self) -> Answer:
        with in_currency(self.keys.currency):
            answer = self.study.solve(self.problem)
        return replace(answer, warnings=[*self.keys.notes, *answer.warnings, *self.inputs.warnings])

    def result(self, scheduler: Any = None) -> Result:
        with running_on(scheduler), in_currency(self.keys.currency):
            answer = self.solve()
            result = assemble(answer, self.model, self.provenance())
            if not self.variations:
                return result
            varied = track(self.variations, "Varying assumptions", len(self.variations))
            trials = [_trial(self, variation) for variation in varied]
            answer = with_sensitivity(answer, headlines_by_name(result), trials)
            return assemble(answer, self.model, self.provenance())


def study_of(model: str) -> Study[Any, Any]:
    return import_module(f"taxwright.studies.{model}").STUDY


def headlines(result: Result) -> list[Headline]:
    """A result's few leading numbers."""
    return list(study_of(result.summary["model"]).headlines(result))


def headlines_by_name(result: Result) -> dict[str, Headline]:
    return {headline.name: headline for headline in headlines(result)}


def prepare(source: Source, overrides: Mapping[str, Any] | None = None) -> Prepared:
    """Read and validate a scenario, and each of its variations, so that bad input fails early."""
    prepared = _prepare(open_scenario(source, overrides or {}))
    varied = variations(prepared.keys.vary or {}, prepared.scenario.label)
    for variation in varied:
        try:
            with suppress(NoSolutionError):  # that will be a row of the table
                _prepare(_varied(prepared.scenario, variation))
        except InputError as error:
            place = ", ".join(filter(None, [variation.setting + " in `vary`", error.place]))
            raise InputError(error.problem, place=place, fix=error.fix) from error
    return replace(prepared, variations=varied)


def _validated(scenario: Scenario) -> tuple[str, ScenarioKeys]:
    given = dict(scenario.keys)
    model = given.pop("model", None)
    place = f"{scenario.label}, key model"
    if model is None:
        fix = f'Start the scenario with model = "NAME", one of {listing(MODELS)}'
        raise InputError("it is missing", place=place, fix=fix)
    if model not in MODELS:
        raise InputError(f"there is no model '{model}'", place=place, fix=suggestion(model, MODELS))
    return model, validate(study_of(model).keys, given, scenario.label)


def _prepare(scenario: Scenario) -> Prepared:
    model, keys = _validated(scenario)
    study, inputs = study_of(model), Inputs(scenario)
    with in_currency(keys.currency):
        return Prepared(model, study, keys, inputs, study.prepare(keys, inputs), scenario)


def _resolved(model: str, keys: ScenarioKeys) -> dict[str, Any]:
    filled = keys.model_dump(mode="json", by_alias=True, exclude_none=True, exclude={"vary"})
    return {"model": model, **filled, **({"vary": plain(keys.vary)} if keys.vary else {})}


def _varied(scenario: Scenario, variation: Variation) -> Scenario:
    return scenario.with_overrides({variation.key: variation.value})


def _trial(given: Prepared, variation: Variation) -> Trial:
    scenario = _varied(given.scenario, variation)
    model, keys = _validated(scenario)
    number, own = (
        Trial.as_number(value_at(_resolved(model, each), variation.key))
        for each in (keys, given.keys)
    )
    trial = Trial(variation, *describe_key(type(keys), variation.key), number, own)
    try:
        result = _prepare(scenario).result()
    except (NoSolutionError, InputError) as error:
        status = "no solution" if isinstance(error, NoSolutionError) else "bad input"
        return replace(trial, status=status, warnings=[str(error)])
    return replace(trial, headlines=headlines_by_name(result), warnings=result.summary["warnings"])


def run(
    scenario: Source, overrides: Mapping[str, Any] | None = None, *, scheduler: Any = None
) -> Result:
    """Solve a scenario. Nothing is written until `Result.save`.

    Parameters
    ----------
    scenario
        A TOML file, a folder that holds scenario.toml, a bundled example's name, or a dict of
        keys. In a dict, a DataFrame serves wherever a table's file does.
    overrides
        Values by dotted key, as `--set` gives them. `{"vary.KEY": [A, B]}` does what `--vary` does.
    scheduler
        A Dask `Client`, or a scheduler's address, to share the work among its workers.

    Returns
    -------
    Result
        The findings, summary, tables and figures.

    Raises
    ------
    InputError
        If the scenario or one of its files cannot be used as it stands.
    NoSolutionError
        If there is no answer that passes its checks.
    """
    return prepare(scenario, overrides).result(scheduler)
