"""The key `baskets`: reforms of today's rates, on a household budget survey."""

from taxwright.studies.sales.baskets.answer import describe_baskets
from taxwright.studies.sales.baskets.assessment import Amounts, Assessment, assess
from taxwright.studies.sales.baskets.prepare import BasketCase, prepare_baskets
