"""One study a model: from scenario keys, through its engine, to an answer."""

from taxwright.studies.keys import validate
from taxwright.studies.runner import MODELS, prepare, run
from taxwright.studies.scenario import open_scenario, parse_override
