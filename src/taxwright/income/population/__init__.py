"""Who is in the economy: skills on a grid, from a formula, a table or a sample."""

from taxwright.income.population.densities import ParetoTail, lognormal_skills, tabulated_skills
from taxwright.income.population.mesh import Mesh, mesh_of
from taxwright.income.population.mixtures import (
    Population,
    discrete_skills,
    pooled_skills,
    with_a_nonworker,
    with_nonworkers,
)
from taxwright.income.population.regridding import coarsened, with_fine_tails
from taxwright.income.population.samples import (
    MIN_HOUSEHOLDS,
    kernel_bandwidth,
    sampled_skills,
    sampled_types,
)
from taxwright.income.population.skills import Axis, Part, Skills, Types, combinations
