"""Baker et al. (2014) on incomes: the fits of their Table 5, and their Figure 1."""

from taxwright import examples
from taxwright.replication.claims import Claim, Replication
from taxwright.sales.calibration import PARAMETERS
from taxwright.studies.sales.calibration import calibrate_income, income_chart, income_tables

TABLE_5 = examples.FOLDER / "sales-cps-2011-income.csv"
GB2_FITS_BETTER = (
    "The paper calls the GB2's fit nearly identical to the generalized gamma's and prints no "
    "figure. At its minimum the GB2 has a clearly smaller distance."
)


def income_replication() -> Replication:
    fits = {family: calibrate_income(TABLE_5, family) for family in PARAMETERS}
    wide, gamma = fits["generalized_gamma"], fits["gamma"]
    a, b, m = wide.distribution.parameters.values()
    shape, scale = gamma.distribution.parameters.values()
    claims = [
        Claim("Table 1: generalized gamma a", 1.67, a, 0.005),
        Claim("Table 1: generalized gamma b, dollars", 20_510, b, 0.5),
        Claim("Table 1: generalized gamma m", 0.74, m, 0.005),
        Claim("Table 5: generalized gamma mean, dollars", 67_108, wide.distribution.mean, 0.5),
        Claim("Table 5: generalized gamma median, dollars", 49_625, wide.distribution.median, 0.5),
        Claim("Table 5: generalized gamma top bracket, percent", 1.8, 100 * wide.fitted[-1], 0.05),
        Claim("Appendix T-1: gamma a", 1.36, shape, 0.005),
        Claim("Appendix T-1: gamma b, dollars", 48_362, scale, 0.5),
        Claim("Table 5: gamma mean, dollars", 65_860, gamma.distribution.mean, 0.5),
        Claim("Table 5: gamma median, dollars", 50_625, gamma.distribution.median, 0.5),
        Claim("Table 5: gamma top bracket, percent", 1.2, 100 * gamma.fitted[-1], 0.05),
        Claim(
            "Appendix T-1: the GB2's distance over the generalized gamma's",
            1.0,
            fits["gb2"].distance / wide.distance,
            0.1,
            GB2_FITS_BETTER,
        ),
    ]
    return Replication("Baker et al. (2014)", claims, [income_chart(fits)], income_tables(fits))
