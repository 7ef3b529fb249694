"""How a scenario's files were understood, as the page shows it."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from taxwright.core.errors import InputError
from taxwright.core.formatting import number
from taxwright.core.schedule import Schedule
from taxwright.readers import Column, ScheduleSource, Table, TableSource, find_columns
from taxwright.studies import Inputs


def describe_inputs(inputs: Inputs | None, resolved: dict[str, Any] | None) -> dict[str, Any]:
    """`resolved` has the keys with their defaults, and is None if reading ended in an error."""
    if inputs is None:
        return {"resolved": None, "read": {}, "tables": {}, "schedules": {}, "warnings": []}
    return {
        "resolved": resolved,
        "read": inputs.record,
        "tables": {
            key: _table(source, columns, inputs.tables.get(key))
            for key, (source, columns) in inputs.wanted.items()
        },
        "schedules": {key: _schedules(law) for key, law in inputs.laws.items()},
        "warnings": inputs.warnings,
    }


def _table(source: TableSource, columns: Sequence[Column], table: Table | None) -> dict[str, Any]:
    headers, matched = (table.all_headers, table.headers) if table else ((), {})
    if table is None:
        with suppress(InputError):  # The run's own error says why.
            headers, matched = find_columns(source, columns, folder=Path())
    statistics = table.statistics() if table else {}
    wanted = {column.name: column for column in columns}
    return {
        "file": source.file,
        "headers": [header for header in dict.fromkeys(headers) if header],
        "weighted": "weight" in statistics and len(statistics) > 1,
        "columns": [
            {
                "name": name,
                "wanted": name in wanted,
                "required": name in wanted and wanted[name].required,
                "unit": wanted[name].unit if name in wanted else None,
                "header": matched.get(name),
                "statistics": [*map(number, statistics.get(name, ()))],
            }
            for name in dict.fromkeys([*wanted, *statistics])
        ],
    }


def _schedules(law: dict[Any, Schedule]) -> dict[str, Any]:
    """The law as a scenario would write it out, so that the page can edit one from a file."""
    if len(set(law.values())) == 1:
        return _written(next(iter(law.values())))
    return {"groups": {str(group): _written(schedule) for group, schedule in law.items()}}


def _written(schedule: Schedule) -> dict[str, Any]:
    keys = ScheduleSource.model_validate(schedule).model_dump(mode="json", exclude_none=True)
    return {name: value for name, value in keys.items() if value}
