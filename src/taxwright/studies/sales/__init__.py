"""The `sales` model: which rate on which good, and what a flat rate or an exemption costs."""

from taxwright.studies.sales.keys import SalesKeys
from taxwright.studies.sales.prepare import prepare
from taxwright.studies.sales.sections import answer
from taxwright.studies.study import Study

STUDY = Study(keys=SalesKeys, prepare=prepare, solve=answer)
