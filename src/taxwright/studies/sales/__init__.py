"""The `sales` model: which rate on which good, and what a flat rate or an exemption costs."""

from taxwright.studies.sales.answer import answer, describe_solution
from taxwright.studies.sales.baskets import Amounts, Assessment, assess
from taxwright.studies.sales.charts import WELFARE, exemption, frontier_line, revenue_axis
from taxwright.studies.sales.headlines import headlines
from taxwright.studies.sales.keys import SalesKeys
from taxwright.studies.sales.optimum import Row, optimize
from taxwright.studies.sales.prepare import prepare
from taxwright.studies.sales.solve import Solution, solve
from taxwright.studies.study import Study

STUDY = Study(keys=SalesKeys, prepare=prepare, solve=answer, headlines=headlines)
