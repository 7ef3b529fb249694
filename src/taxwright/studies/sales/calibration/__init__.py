"""The keys that calibrate incomes and goods, and what a result says about the fits."""

from taxwright.studies.sales.calibration.answer import (
    goods_answer,
    income_answer,
    income_chart,
    income_tables,
)
from taxwright.studies.sales.calibration.goods import (
    Items,
    calibrate_goods,
    check_items,
    fit_spending,
    signed_item,
)
from taxwright.studies.sales.calibration.income import (
    LAYOUT_KEYS,
    DistributionKeys,
    IncomeCalibration,
    IncomeKeys,
    calibrate_income,
    check_coverage,
    read_distribution,
)
