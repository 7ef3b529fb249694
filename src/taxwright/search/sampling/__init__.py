"""The search without gradients: equidistributed points, refined around the frontier."""

from taxwright.search.sampling.refinement import Candidates, Effort, round_policies, search_box
from taxwright.search.sampling.sequences import SequenceName, sequence_points
from taxwright.search.sampling.smoothing import logistic_path
