"""From several results to the one that compares them."""

import os
from collections.abc import Sequence
from pathlib import Path

from taxwright.core.errors import InputError, check_limit
from taxwright.core.formatting import in_currency
from taxwright.report import PALETTE, Result, assemble, currency_of, load
from taxwright.studies import runner
from taxwright.studies.definitions import key_definitions
from taxwright.studies.trials import comparison


def compare(
    *results: Result | str | os.PathLike[str], names: Sequence[str] | None = None
) -> Result:
    """Put results side by side.

    Parameters
    ----------
    *results
        From two to eight results, or the folders that hold them.
    names
        What to call each in tables and legends. By default, its folder's name less "-results",
        or else a letter.

    Returns
    -------
    Result
        Its table `headlines` has a row for each result, its table `differences` has the keys
        that differ, and its figures are those that the results share, overlaid.

    Raises
    ------
    InputError
        If a folder holds no model's result, or the names do not fit.
    """
    if len(results) < 2:
        raise InputError("there is nothing to compare", fix="Give at least two results")
    fix = "Compare fewer, or use `vary` for many values of one key"
    check_limit("results", len(results), len(PALETTE), fix=fix)
    names = _default_names(results) if names is None else list(map(str, names))
    if len(set(names) - {"key", ""}) != len(results) or len(names) != len(results):
        fix = "Give each result a name of its own, other than 'key'"
        raise InputError("they do not fit the results", place="names", fix=fix)
    named = {
        name: result if isinstance(result, Result) else load(result)
        for name, result in zip(names, results, strict=True)
    }
    for name, result in named.items():
        if (model := result.summary["model"]) not in runner.MODELS:
            fix = "Give folders that `taxwright run` wrote"
            raise InputError(f"it is a result of `{model}`, not of a model", place=name, fix=fix)
    currencies = {currency_of(result.summary) for result in named.values()} - {""}
    keys = {"currency": currencies.pop()} if len(currencies) == 1 else {}
    leading = {name: runner.headlines_by_name(result) for name, result in named.items()}
    definitions = {
        name: key_definitions(runner.study_of(result.summary["model"]).keys)
        for name, result in named.items()
    }
    with in_currency(keys.get("currency")):
        answer = comparison(named, leading, definitions)
        return assemble(answer, "compare", {"scenario": keys, "inputs": {}})


def _default_names(results: Sequence[Result | str | os.PathLike[str]]) -> list[str]:
    """The shortest ends of the folders' paths that tell them apart."""
    letters = [chr(ord("A") + index) for index in range(len(results))]
    paths = [
        (letter,) if isinstance(result, Result) else Path(os.path.abspath(result)).parts
        for letter, result in zip(letters, results, strict=True)
    ]
    for depth in range(1, max(map(len, paths))):
        names = ["/".join(parts[-depth:]).removesuffix("-results") for parts in paths]
        if len(set(names) - {"key", ""}) == len(names):
            return names
    return letters
