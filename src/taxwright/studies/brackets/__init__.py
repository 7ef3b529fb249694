"""The `brackets` study: the best rates on given brackets, for the user's households."""

from taxwright.studies.brackets.answer import answer
from taxwright.studies.brackets.headlines import headlines
from taxwright.studies.brackets.keys import BracketsKeys
from taxwright.studies.brackets.prepare import prepare
from taxwright.studies.study import Study

STUDY = Study(keys=BracketsKeys, prepare=prepare, solve=answer, headlines=headlines)
