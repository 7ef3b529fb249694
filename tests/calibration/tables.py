"""Invented numbers, in the layouts of the Census Bureau and the Bureau of Labor Statistics."""

import csv
from itertools import pairwise

import numpy as np
from openpyxl import Workbook
from scipy import stats

EDGES = np.array([0, 10_000, 25_000, 50_000, 75_000, 100_000, 200_000, np.inf])
LABELS = [
    "Under $10,000",
    *(f"${low:,.0f} to  ${high - 1:,.0f}" for low, high in pairwise(EDGES[1:-1])),
    "$200,000 and over",
]
EVERYONE = {"a": 1.5, "b": 45_000}
GROUP = {"a": 2.0, "b": 20_000}

CLASSES = [
    "Less\nthan\n$15,000",
    "$15,000\nto\n$49,999",
    "$50,000\nto\n$99,999",
    "$100,000\nand\nmore",
]
UNITS = np.array([15_000.0, 45_000, 40_000, 30_000])
TOTAL = np.array([22_000.0, 35_000, 55_000, 95_000])
# Each item's intercept and slope; all but the last three make up total spending.
ITEMS = {
    "Food": (900, 0.13),
    "Alcoholic beverages": (50, 0.01),
    "Owned dwellings": (-3000, 0.2),
    "Rented dwellings": (4000, -0.02),
    "Other lodging": (0, 0.02),
    "Utilities, fuels, and public services": (500, 0.05),
    "Personal services": (0, 0.01),
    "Other household expenses": (0, 0.02),
    "Housekeeping supplies": (0, 0.01),
    "Household furnishings and equipment": (-400, 0.05),
    "Apparel and services": (0, 0.04),
    "Transportation": (-1000, 0.22),
    "Healthcare": (-200, 0.1),
    "Entertainment": (-600, 0.08),
    "Personal care products and services": (0, 0.015),
    "Reading": (0, 0.005),
    "Education": (-450, 0.04),
    "Tobacco products and smoking supplies": (200, 0.005),
    "Miscellaneous": (0, 0.015),
    "Vehicle finance charges": (0, 0.005),
    "Vehicle insurance": (300, 0.015),
    "Personal insurance and pensions": (-2000, 0.15),
}
MEANS = {item: intercept + slope * TOTAL for item, (intercept, slope) in ITEMS.items()}
MINIMUM = [900, 0, 0, 0, 100, 0, 4000, 250]
SHARE = [0.13, 0.2, 0.08, 0.17, 0.225, 0.2, 0.01, 0.015]


def counts(parameters):
    return 120_000 * np.diff(stats.gamma(parameters["a"], scale=parameters["b"]).cdf(EDGES))


def census():
    both = zip(LABELS, counts(EVERYONE), counts(GROUP) / 8, strict=True)
    return [
        ["Table X-06. Income Distribution to $200,000 or More for Households: 2016"],
        ["(Numbers in thousands. Households as of March of the following year.)"],
        ["", "All Races", "", "", "Group alone (1)", "", ""],
        ["", "Number", "Mean Income", "", "Number", "Mean Income", ""],
        ["Income of Household", "", "Dollars", "Standard Error", "", "Dollars", "Standard Error"],
        ["....Total", 120_000, 67_500, 400, 15_000, 40_000, 900],
        *([label, everyone, 1234, 45, group, 2345, 67] for label, everyone, group in both),
        ["(1) A footnote."],
    ]


def _survey(title, first_head, lines):
    return [
        *([line] for line in title),
        [],
        ["Item", first_head, *CLASSES],
        ["Number of consumer units (in thousands)", UNITS.sum(), *UNITS],
        ["Consumer unit characteristics (mean values):"],
        ["Income before taxes", 70_000, 8_000, 32_000, 70_000, 170_000],
        ["Never attended and other", "a/", 1, "a/", "a/", "a/"],
        *lines,
        ["a Value is too small to display."],
    ]


def _with_total():
    return {"expenditures": TOTAL + MEANS["Personal insurance and pensions"], **MEANS}.items()


def aggregate_shares():
    lines = [
        [
            item.replace("expenditures", "Annual aggregate expenditures"),
            means @ UNITS / 1000,
            *(100 * means * UNITS / (means @ UNITS)),
        ]
        for item, means in _with_total()
    ]
    title = [
        "Table 1. Shares of annual aggregate expenditures",
        "(Aggregates in millions of dollars)",
    ]
    return _survey(title, "Aggregate", lines)


def means_with_errors():
    lines = []
    for item, means in _with_total():
        lines += [
            [item.replace("expenditures", "Average annual expenditures")],
            ["Mean", *(f"${mean:,.2f}" for mean in [means @ UNITS / UNITS.sum(), *means])],
            ["Share", *[1.5] * 5],
            ["SE", *[20.25] * 5],
        ]
    title = ["Table 1. Annual expenditure means, shares, standard errors"]
    return _survey(title, "All\nconsumer\nunits", lines)


def saved(rows, path):
    if path.suffix == ".xlsx":
        book = Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(rows)
    return path
