"""Bracket schedules in the shapes that tax offices and other tools publish."""
