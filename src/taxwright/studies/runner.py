"""From a scenario to a result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from taxwright.core.errors import InputError, listing, suggestion
from taxwright.core.formatting import in_currency
from taxwright.core.tasks import running_on
from taxwright.report import Answer, Result, assemble
from taxwright.studies.inputs import Inputs
from taxwright.studies.keys import ScenarioKeys, validate
from taxwright.studies.scenario import Source, open_scenario
from taxwright.studies.study import Headline, Study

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

    def provenance(self) -> dict[str, Any]:
        keys = self.keys.model_dump(mode="json", by_alias=True, exclude_none=True)
        return {"scenario": {"model": self.model, **keys}, "inputs": self.inputs.record}

    def solve(self) -> Answer:
        with in_currency(self.keys.currency):
            answer = self.study.solve(self.problem)
        return replace(answer, warnings=[*self.keys.notes, *answer.warnings, *self.inputs.warnings])

    def result(self, scheduler: Any = None) -> Result:
        with running_on(scheduler):
            return assemble(self.solve(), self.model, self.provenance())


def study_of(model: str) -> Study[Any, Any]:
    return import_module(f"taxwright.studies.{model}").STUDY


def headlines(result: Result) -> list[Headline]:
    """A result's few leading numbers."""
    return list(study_of(result.summary["model"]).headlines(result))


def prepare(source: Source, overrides: Mapping[str, Any] | None = None) -> Prepared:
    scenario = open_scenario(source, overrides or {})
    given = dict(scenario.keys)
    model = given.pop("model", None)
    place = f"{scenario.label}, key model"
    if model is None:
        fix = f'Start the scenario with model = "NAME", one of {listing(MODELS)}'
        raise InputError("it is missing", place=place, fix=fix)
    if model not in MODELS:
        raise InputError(f"there is no model '{model}'", place=place, fix=suggestion(model, MODELS))
    study = study_of(model)
    keys = validate(study.keys, given, scenario.label)
    inputs = Inputs(scenario)
    with in_currency(keys.currency):
        return Prepared(model, study, keys, inputs, study.prepare(keys, inputs))


def run(
    scenario: Source, overrides: Mapping[str, Any] | None = None, *, scheduler: Any = None
) -> Result:
    """Solve a scenario, given as a TOML file, a bundled example's name or a dict of keys.

    `overrides` maps dotted keys to values, as `--set` does. `scheduler` is a Dask `Client` or a
    scheduler's address. Raises `InputError` for bad input and `NoSolutionError` if there is no
    answer that passes its checks. Nothing is written until `Result.save`.
    """
    return prepare(scenario, overrides).result(scheduler)
