"""The `reform` study: what a change of brackets does to hours, revenue and welfare."""

from taxwright.studies.reform import charts, findings, tables
from taxwright.studies.reform.answer import answer, solution_checks
from taxwright.studies.reform.findings import change, describe_supply
from taxwright.studies.reform.keys import PopulationKeys, ReformKeys
from taxwright.studies.reform.population import Population, read_population
from taxwright.studies.reform.prepare import Reform, prepare
from taxwright.studies.reform.solve import evaluate_reform
from taxwright.studies.study import Study

STUDY = Study(keys=ReformKeys, prepare=prepare, solve=answer)
