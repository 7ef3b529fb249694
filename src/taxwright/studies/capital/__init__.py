"""The `capital` study: flat taxes in general equilibrium."""

from taxwright.studies.capital.answer import solve
from taxwright.studies.capital.keys import CapitalKeys
from taxwright.studies.capital.problem import prepare
from taxwright.studies.study import Study

STUDY = Study(keys=CapitalKeys, prepare=prepare, solve=solve)
