"""The compiled solver of one stationary equilibrium."""

from taxwright.capital.kernels.markets import TOLERANCE, clear
from taxwright.capital.kernels.records import Record, efficiency, pack
