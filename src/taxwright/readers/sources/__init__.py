"""The scenario keys that name a table or a schedule."""

from taxwright.readers.sources.base import Default
from taxwright.readers.sources.schedule import ScheduleSource
from taxwright.readers.sources.table import FileOptions, GatherKeys, TableSource
