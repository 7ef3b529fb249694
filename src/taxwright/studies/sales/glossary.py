"""The words and units of the columns in a `sales` result."""

from taxwright.studies.glossary import Term, Terms, terms
from taxwright.studies.sales.case import Case, GivenPolicies, ParametricCase

REGIMES = {
    "differentiated": "Differentiated",
    "flat": "Flat",
    "differentiated_exempt": "Differentiated, with exemption",
    "flat_exempt": "Flat, with exemption",
}
_STATUSES = {
    "solved": "met",
    "unreachable": "out of reach",
    "exceeded": "exceeded",
    "unaffordable": "unaffordable",
}
_TERMS = {
    "regime": Term("Regime", "text", REGIMES | {"today": "Today"}),
    "status": Term("Target is", "text", _STATUSES),
    **terms("text", good="Good", name="Good", policy="Policy"),
    **terms("percent", **REGIMES, today="Today", current_rate="Rate today"),
    **terms(
        "percent",
        min_rate="Lowest rate",
        max_rate="Highest rate",
        budget_share="Budget share",
        committed="Committed share",
        revenue_loss="Revenue loss",
        share_below_minimum="Households below the minimum basket",
        tax_share="Tax as a share of income",
        loss_share="Loss as a share of income",
        gain_share="Gain as a share of spending",
    ),
    **terms(
        "money",
        most_revenue="Most revenue",
        minimum="Minimum",
        quantity="Spending before tax",
        spending="Spending",
        total="Total spending",
        loss="Loss",
        gain="Gain",
        transfer="Transfer",
        transfer_paid="Transfer paid",
    ),
    **terms(
        "number",
        residual="First-order residual",
        preference="Preference weight",
        price_elasticity="Price elasticity",
        mvpf="Marginal value of public funds",
    ),
}


def regime_rates(regime: str) -> str:
    """A regime in a sentence, such as "flat rates with the exemption"."""
    kind, _, exempt = regime.partition("_")
    return f"{kind} rates" + " with the exemption" * bool(exempt)


def case_terms(case: Case) -> Terms:
    """Welfare is money for households with baskets, and otherwise composite consumption."""
    rates = {f"rate_{name}": Term(f"Rate on {name}", "percent") for name in case.base.names}
    welfare = Term("Welfare", "number" if isinstance(case, ParametricCase) else "money")
    return {**_TERMS, **rates, "welfare": welfare}


def given_terms(given: GivenPolicies, columns: list[str]) -> Terms:
    """The user's own headings, for the `columns` in which their policies are written back."""
    labels = len(given.frame.columns) - given.rates.shape[1]
    return {
        name: Term(str(header), "text" if place < labels else "percent")
        for place, (name, header) in enumerate(zip(columns, given.frame, strict=True))
    }
