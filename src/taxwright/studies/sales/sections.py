"""A `sales` answer with the sections that calibration, a store and compared cases add to it."""

from dataclasses import replace

from taxwright.report import Answer
from taxwright.studies.sales.answer import describe_solution
from taxwright.studies.sales.calibration_report import goods_answer, income_answer
from taxwright.studies.sales.compare import compare
from taxwright.studies.sales.compare_report import comparison_answer
from taxwright.studies.sales.prepare import Case
from taxwright.studies.sales.solve import solve
from taxwright.studies.sales.stored import fill, store_answer
from taxwright.studies.sales.tables import headline


def answer(case: Case) -> Answer:
    solution = solve(case)
    whole = describe_solution(case, solution)
    stored = fill(case, case.store) if case.store else None
    if case.keys.compare:
        comparison = compare(case, solution, stored.frontiers if stored else {})
        section = comparison_answer(case, comparison, headline(solution)[0].target)
        # The comparison is what was asked for, so it comes early.
        findings = [whole.findings[0], *section.findings, *whole.findings[1:]]
        charts = [*section.charts, *whole.charts]
        whole = replace(_joined(whole, section), findings=findings, charts=charts)
    if stored:
        whole = _joined(whole, store_answer(case, stored))
    if case.income_fit and case.income_fit.fits:
        whole = _joined(whole, income_answer(case.income_fit))
    if case.goods_fit:
        whole = _joined(whole, goods_answer(case.goods_fit))
    return whole


def _joined(whole: Answer, section: Answer) -> Answer:
    lists = ("findings", "checks", "tables", "charts", "warnings", "assumptions")
    both = {name: [*getattr(whole, name), *getattr(section, name)] for name in lists}
    return Answer(
        whole.title, {**whole.summary, **section.summary}, **both, solution=whole.solution
    )
