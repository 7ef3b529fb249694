"""The two records that the kernels read and write, in the manual's symbols.

The suffixes w and e mean workers and entrepreneurs. A state's efficiency z is A^(1/α) over its mean
among entrepreneurs, so that capital there earns `profit`·z before depreciation and tax.
"""

from typing import Any

import numpy as np

from taxwright.capital.economy import Economy

Record = Any

_PARAMETERS = """beta gamma upsilon alpha delta entry stay share published
    log_mean_efficiency mean_z_squared tau_l tau_k"""
_STATE = """spread R log_profit profit wage h
    advantage theta_w theta_e slope_w slope_e log_kappa_w held_w held_e
    S_w S_e K_w K_e labor lending stability log_value_w"""
PARAMETERS = np.dtype([(name, float) for name in _PARAMETERS.split()])
STATE = np.dtype([(name, float) for name in _STATE.split()])


def efficiency(economy: Economy) -> tuple[np.ndarray, float]:
    """z in each state, the worker's first, and the log of the mean that scales it."""
    raw = np.exp(economy.log_productivity / economy.capital_share)
    mean = economy.probabilities @ raw
    return np.concatenate([[0.0], raw / mean]), float(np.log(mean))


def pack(economy: Economy) -> tuple[Record, Record, np.ndarray, np.ndarray]:
    """The arguments (p, s, z, q) of every kernel; the caller sets the two tax rates in p."""
    z, log_mean = efficiency(economy)
    q = np.concatenate([[0.0], economy.probabilities])
    values = (
        economy.discount,
        economy.risk_aversion,
        economy.survival,
        economy.capital_share,
        economy.depreciation,
        economy.entry_rate,
        1 - economy.exit_rate,
        economy.entrepreneur_share,
        economy.labor_market == "published",
        log_mean,
        q @ z**2,
        0.0,
        0.0,
    )
    return np.array([values], PARAMETERS)[0], np.zeros(1, STATE)[0], z, q
