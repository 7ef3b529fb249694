"""One study a model: from scenario keys, through its engine, to an answer."""

from taxwright.studies.comparing import compare
from taxwright.studies.definitions import KeyDefinition, key_definitions
from taxwright.studies.inputs import Inputs
from taxwright.studies.keys import ScenarioKeys, validate
from taxwright.studies.memory import Memory, leaves
from taxwright.studies.runner import MODELS, headlines, prepare, run, study_of
from taxwright.studies.scenario import open_scenario, parse_override, parse_variation, scenario_name
from taxwright.studies.study import Headline
