"""The parts of an answer that need the path between two equilibria: support, and the series."""

from taxwright import capital
from taxwright.capital import Transition
from taxwright.capital.markets import TOLERANCE
from taxwright.capital.paths import ARRIVED
from taxwright.core.errors import NoSolutionError
from taxwright.report import Check, ResultTable
from taxwright.studies.capital import charts, findings, frames
from taxwright.studies.capital.draft import Draft


def add_transition(draft: Draft, years: int) -> None:
    path = capital.transition(draft.baseline, draft.final, years)
    draft.goods_gap = max(draft.goods_gap, path.largest_goods_market_gap)
    _record_support(draft, path)
    frame = frames.transition_frame(path)
    caption = "Year 0 is the old equilibrium. Capital and bonds are start-of-year holdings."
    draft.tables.append(ResultTable("transition", "The transition", frame, caption, shown=False))
    draft.charts.append(charts.transition_chart(frame))


def add_support_alone(draft: Draft) -> None:
    """The scenario did not ask for the path, so the long-run answer stands without one."""
    try:
        path = capital.transition(draft.baseline, draft.final, years=1)
    except NoSolutionError as error:
        draft.summary["support"] = None
        draft.warnings.append(
            f"Support is not reported, because the transition has no solution: {error.problem}. "
            "The long-run results do not depend on it."
        )
    else:
        _record_support(draft, path)


def _record_support(draft: Draft, path: Transition) -> None:
    shares = ("all", "workers", "entrepreneurs", "insolvent")
    draft.summary["support"] = {name: getattr(path.support, name) for name in shares}
    if draft.final.taxes == draft.baseline.taxes:
        draft.findings.append("No rate changes, so the path is flat and nobody gains or loses.")
    else:
        draft.findings.append(findings.support(path, draft.final))
    if path.support.insolvent >= 1e-4:
        draft.warnings.append(
            f"The reform leaves {path.support.insolvent:.2%} of people owing more than their "
            "assets and future wages are worth. The model has no default: they count as opposed, "
            "and the path treats their consumption as negative."
        )
    errors = f"The largest error in any of the transition's {path.horizon:,} years"
    arrival = "The distance from the new equilibrium in the last year solved"
    draft.checks += [
        Check("transition_residual", errors, path.residual, TOLERANCE),
        Check("terminal_gap", arrival, path.terminal_gap, ARRIVED),
    ]
