"""Optimal taxes and the welfare effects of tax reforms."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from taxwright.core.errors import InputError, NoSolutionError, TaxwrightError
from taxwright.version import __version__ as __version__

if TYPE_CHECKING:
    from taxwright.core.schedule import Schedule
    from taxwright.report import Result, load
    from taxwright.studies import compare, run
    from taxwright.studies.sales.calibration import calibrate_goods, calibrate_income

__all__ = [
    "InputError",
    "NoSolutionError",
    "Result",
    "Schedule",
    "TaxwrightError",
    "calibrate_goods",
    "calibrate_income",
    "compare",
    "load",
    "run",
]

# Imported on first use, so that `taxwright --help` does not wait for NumPy.
_HOMES = {
    "Result": "report.result",
    "load": "report.result",
    "Schedule": "core.schedule",
    "run": "studies.runner",
    "compare": "studies.comparing",
    "calibrate_goods": "studies.sales.calibration",
    "calibrate_income": "studies.sales.calibration",
}
_PACKAGES = ("capital", "income", "reform", "sales", "search")


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"taxwright.{_HOMES[name]}"), name)
    if name in _PACKAGES:
        return import_module(f"taxwright.{name}")
    raise AttributeError(f"module 'taxwright' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES, "__version__"]
