"""The compiled simulation: draws, the walk over a budget, and the tally. Both forms share them."""

from taxwright.reform.simulation.draws import (
    CONSTANT_EARNER,
    LINEAR_EARNER,
    PARAMETER_NETS,
    Plan,
    budget_room,
    draw_all,
    plan_draws,
)
from taxwright.reform.simulation.outcomes import FIELDS, HEADLINE, PARTNER, score
from taxwright.reform.simulation.person import ROUNDING, Choice
from taxwright.reform.simulation.probes import PROBE, fill_choices, fill_probes
from taxwright.reform.simulation.sequence import keyed_uniform
from taxwright.reform.simulation.tally import HOUSEHOLD, Job, Role, Tally, simulate_chunk
from taxwright.reform.simulation.unobserved_cost import LEAST_NET_RATE
