"""Several runs side by side: one scenario with its keys varied, or results that are compared."""

from taxwright.studies.trials.comparison import comparison
from taxwright.studies.trials.sensitivity import with_sensitivity
from taxwright.studies.trials.trial import Trial
from taxwright.studies.trials.variations import Variation, describe_key, plain, variations
