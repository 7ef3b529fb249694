"""The keys of an `income` scenario."""

from taxwright.studies.income.keys.government import Curve, TaxKeys
from taxwright.studies.income.keys.scenario import IncomeKeys
from taxwright.studies.income.keys.skills import LognormalKeys, SkillKeys
