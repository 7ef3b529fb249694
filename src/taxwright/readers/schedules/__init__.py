"""Bracket schedules in the shapes that tax offices and other tools publish."""

from taxwright.readers.schedules.reading import ScheduleReading, bundled_schedules, read_schedule
