"""The words and units of a reform's columns, which `brackets` shares."""

from dataclasses import replace

from taxwright.studies.glossary import SHARED, Term, Terms, terms

LAWS = {"old": "Old law", "static": "New law, before responses", "new": "New law"}

_UNDER_EACH_LAW = {
    **terms("number", hours="Hours"),
    **terms(
        "money",
        revenue="Revenue",
        tax="Tax",
        earnings="Earnings",
        consumption="Consumption",
        net_income="Net income",
        cliff="Fall at a cliff",
    ),
    **terms(
        "percent",
        participation="Chance of working",
        marginal_rate="Marginal rate",
        static_marginal_rate="Marginal rate at observed earnings",
        participation_rate="Participation tax rate",
        facing_cliff="Facing a cliff",
    ),
}
_OUTCOMES = {
    **{
        f"{name}_{law}": replace(term, words=f"{term.words}, {words.lower()}")
        for name, term in _UNDER_EACH_LAW.items()
        for law, words in LAWS.items()
    },
    **{name: term for name, term in SHARED.items() if name.startswith("revenue_")},
    **terms(
        "money",
        ev="Equivalent variation",
        cv="Compensating variation",
        net_gain_ev="Net gain",
        net_gain_cv="Net gain by compensating variation",
        potential_earnings="Potential earnings",
    ),
    **terms(
        "number",
        hours_change="Change in hours",
        compensated_elasticity="Compensated elasticity",
        participation_elasticity="Participation elasticity",
        income_effect="Income effect",
        wage_coefficient="Wage coefficient",
        income_coefficient="Income coefficient",
        intercept="Intercept",
    ),
}

TERMS: Terms = {
    **_OUTCOMES,
    **{
        f"partner_{name}": replace(term, words=f"Partner's {term.words.lower()}")
        for name, term in _OUTCOMES.items()
    },
    **{
        f"{name}_{suffix}": replace(term, words=f"{term.words}: {words}")
        for name, term in _OUTCOMES.items()
        for suffix, words in (("sd", "standard deviation"), ("se", "standard error"))
    },
    **terms(
        "money",
        income="Gross income",
        equivalised_income="Equivalised net income",
        revenue_change_error="Sampling error of the change in revenue",
    ),
    **terms("percent", ev_share="As a share of consumption", loss_probability="Chance of a loss"),
    "households": Term("Households"),
    "law": Term("Law", "text", LAWS),
}
