"""The `income` study: the optimal nonlinear tax on one to three incomes."""

from taxwright.studies.income.answer import answer, summary
from taxwright.studies.income.charts import isotax_panel, jointness
from taxwright.studies.income.headlines import headlines
from taxwright.studies.income.keys import IncomeKeys
from taxwright.studies.income.prepare import prepare
from taxwright.studies.income.solve import Outcome, mean_rates, percentiles, solve
from taxwright.studies.study import Study

STUDY = Study(IncomeKeys, prepare, lambda problem: answer(solve(problem)), headlines)
