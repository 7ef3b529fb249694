"""The package's errors, and the wording they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class TaxwrightError(Exception):
    """A failure that the user can act on: what went wrong, where, and what to try.

    Attributes
    ----------
    exit_status
        The status with which the command line ends on this error.
    """

    exit_status = 1

    def __init__(self, problem: str, *, place: str | None = None, fix: str | None = None) -> None:
        """Each argument is kept as an attribute, and the message joins them.

        Parameters
        ----------
        problem
            What went wrong.
        place
            The file, row, key or argument at fault, if there is one.
        fix
            What to try, if anything is known to help.
        """
        super().__init__(problem)
        self.problem = problem
        self.place = place
        self.fix = fix

    def __str__(self) -> str:
        text = f"{self.place}: {self.problem}" if self.place else self.problem
        return f"{_sentence(text)} {_sentence(self.fix)}" if self.fix else _sentence(text)


class InputError(TaxwrightError, ValueError):
    """A scenario, file or argument cannot be used as it stands. The exit status is 2."""

    exit_status = 2


class NoSolutionError(TaxwrightError):
    """The problem is infeasible, or no answer passes its checks. The exit status is 3."""

    exit_status = 3


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else text + "."


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, cutting a long list short."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def did_you_mean(given: object, choices: Iterable[object]) -> str:
    """The question that names the nearest choice; empty if none is near."""
    by_folded = _by_folded(choices)
    nearest = get_close_matches(str(given).casefold()[:200], by_folded, n=1)
    return f"Did you mean '{by_folded[nearest[0]]}'?" if nearest else ""


def suggestion(given: object, choices: Iterable[object]) -> str:
    """The fix for an unknown name: the nearest known one, or else all of them."""
    names = _by_folded(choices).values()
    return did_you_mean(given, names) or f"Choose from: {listing(names, most=25)}."


def _by_folded(choices: Iterable[object]) -> dict[str, str]:
    return {str(choice).casefold(): str(choice) for choice in choices}


def check_limit(
    what: str, count: float, limit: float, *, fix: str, place: str | None = None, size: float = 0
) -> None:
    """Refuse work past a stated limit before allocating it; `size` estimates its bytes."""
    if count > limit:
        estimate = f" (about {size / 1e9:,.1f} GB)" if size else ""
        problem = f"{count:,.0f} {what}{estimate} is past the limit of {limit:,.0f}"
        raise InputError(problem, place=place, fix=fix)
