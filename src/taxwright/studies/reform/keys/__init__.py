"""The scenario keys of `reform`, and those that `brackets` shares with it."""

from taxwright.studies.reform.keys.laws import CalculatorKeys, LawSource
from taxwright.studies.reform.keys.scenario import OWN_RECORDS, PopulationKeys, ReformKeys
from taxwright.studies.reform.keys.supply import (
    PAPER_SUPPLY,
    PartnerKeys,
    SupplyKeys,
    TruncatedNormalKeys,
)
