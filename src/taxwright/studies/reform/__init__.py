"""The `reform` study: what a change of law does to work, revenue, poverty and welfare."""

from taxwright.studies.reform import charts, findings, laws, positions, rates, tables, warnings
from taxwright.studies.reform.answer import answer, published, solution_checks
from taxwright.studies.reform.findings import describe_supply
from taxwright.studies.reform.headlines import headlines
from taxwright.studies.reform.keys import PopulationKeys, ReformKeys
from taxwright.studies.reform.population import Population, read_population
from taxwright.studies.reform.prepare import Reform, prepare
from taxwright.studies.reform.solve import Solution, solve
from taxwright.studies.study import Study

STUDY = Study(keys=ReformKeys, prepare=prepare, solve=answer, headlines=headlines)
