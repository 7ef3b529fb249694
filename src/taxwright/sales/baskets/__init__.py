"""Households with their own baskets, who start from today's rates."""

from taxwright.sales.baskets.response import (
    Response,
    affordable_rate,
    balancing_amount,
    mean_demand,
    quantities,
    require_committed,
    respond,
    short_of_committed,
)
from taxwright.sales.baskets.survey import (
    MAX_CELLS,
    SHARE_TOLERANCE,
    Baskets,
    Transfer,
    TransferLike,
    as_transfer,
)
from taxwright.sales.baskets.totals import BasketTotals
