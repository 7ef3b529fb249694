"""The `capital` study: flat taxes in general equilibrium."""

from taxwright.studies.capital.answer import answer
from taxwright.studies.capital.headlines import headlines
from taxwright.studies.capital.keys import CapitalKeys
from taxwright.studies.capital.prepare import prepare
from taxwright.studies.capital.shares_file import exponents_by_year
from taxwright.studies.study import Study

STUDY = Study(keys=CapitalKeys, prepare=prepare, solve=answer, headlines=headlines)
