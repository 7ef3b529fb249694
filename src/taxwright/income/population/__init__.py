"""Who is in the economy: skills on a grid, from a formula, a table or a sample."""

from taxwright.income.population.densities import ParetoTail, lognormal_skills, tabulated_skills
from taxwright.income.population.samples import MIN_HOUSEHOLDS, kernel_bandwidth, sampled_skills
from taxwright.income.population.skills import Skills, combinations
