"""Values printed in Beare and Toda (2025) or read from its figures."""

from typing import NamedTuple

# Top US rates in percent, by year of change (Tax Foundation).
CAPITAL_GAINS_RATES = {
    **{1954: 25, 1968: 26.9, 1969: 27.5, 1970: 32.21, 1971: 34.25, 1972: 36.5, 1976: 39.875},
    **{1978: 33.85, 1979: 28, 1981: 20, 1987: 28, 1991: 28.93, 1993: 29.19, 1997: 21.19},
    **{2001: 21.17, 2002: 21.16, 2003: 16.05, 2006: 15.7, 2008: 15.35, 2010: 15, 2013: 25.1},
    2018: 23.8,
}
CORPORATE_RATES = {
    **{1954: 52, 1964: 50, 1965: 48, 1968: 52.8, 1970: 49.2, 1971: 48, 1979: 46, 1987: 40},
    **{1988: 34, 1993: 35, 2018: 21},
}
LAST_YEAR = 2023

# Table 2: percent of wealth held by the groups of `tables.TOP_PERCENTS`.
MODEL_SHARES = (
    *(4.35, 12.87, 26.60, 35.70, 63.97, 75.41, 84.66),
    *(90.09, 93.84, 96.52, 98.42, 99.71, 100.50, 100.86),
)
US_SHARES = (7.0, 15.7, 26.5, 33.2, 55.8, 69.2, 82.6, 89.9, 94.4, 97.2, 98.9, 99.8, 100.1, 100.2)

# Figure 4, by position among its 40 capital rates.
FRONTIER_FIELDS = "labor_tax welfare wealth consumption interest wage"
FRONTIER = {
    0: (0.306179, 0.964518, 5.723903, 1.162519, 0.016169, 1.362839),
    9: (0.281001, 0.976786, 5.423750, 1.147050, 0.016913, 1.332934),
    24: (0.230315, 0.966025, 4.440630, 1.084991, 0.017470, 1.230196),
    39: (0.157779, 0.889246, 2.919972, 0.946390, 0.018380, 1.048949),
}


class Sweep(NamedTuple):
    """A figure's instruments, its parameter's even grid, and the ends of the threshold regime."""

    taxes: str
    parameter: str
    grid: tuple[float, float, int]
    threshold: tuple[str, str]


SWEEPS = {
    6: Sweep("two taxes", "risk_aversion", (1, 5, 40), ("3.26", "4.5")),
    7: Sweep("two taxes", "volatility", (0, 0.4, 42), ("0.253", "0.274")),
    10: Sweep("three taxes", "risk_aversion", (1, 5, 41), ("1.5", "1.75")),
    11: Sweep("three taxes", "volatility", (0, 0.5, 73), ("0.199", "0.215")),
}

# Figure 12, by year.
TRANSITION_FIELDS = """interest wage capital consumption_workers consumption_entrepreneurs
    bonds_workers revenue_workers revenue_entrepreneurs"""
TRANSITION = {
    1: (0.023848, 1.275361, 4.630363, 0.894799, 0.173703, 2.472608, 0.280568, 0.114044),
    2: (0.023302, 1.280899, 4.694396, 0.900854, 0.174953, 2.496741, 0.282467, 0.114114),
    5: (0.021710, 1.296234, 4.856765, 0.916088, 0.178096, 2.602475, 0.287243, 0.113939),
    10: (0.020175, 1.311323, 5.052509, 0.934264, 0.181859, 2.731145, 0.292942, 0.114281),
    20: (0.018361, 1.330228, 5.262951, 0.953480, 0.185792, 2.869572, 0.298968, 0.113896),
    50: (0.017273, 1.341609, 5.410294, 0.966786, 0.188556, 2.967097, 0.303140, 0.113920),
}

# Percent in favor of the best three taxes.
SUPPORT = {"all": "85.6", "workers": "93.1", "entrepreneurs": "26.1"}
