"""The command that shows a bracket schedule as it was read."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from taxwright.cli.terminal import AsJson, Debug, failures, say, show_table
from taxwright.core.errors import InputError
from taxwright.core.formatting import percent

if TYPE_CHECKING:
    from taxwright.readers import ScheduleReading


def schedule(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A file or a bundled schedule.")],
    year: Annotated[int | None, typer.Option(help="The year, where the file has several.")] = None,
    date: Annotated[str | None, typer.Option(help="The day, such as 2024-04-06.")] = None,
    status: Annotated[str | None, typer.Option(help="The filing status.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The sheet of a workbook.")] = None,
    income: Annotated[
        list[str] | None,
        typer.Option("--income", "--at", metavar="AMOUNT", help="Show the tax here. Repeatable."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Any other key of a schedule. Repeatable."),
    ] = None,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """Show a bracket schedule as read, and the tax at given incomes."""
    with failures(debug):
        from taxwright.readers import ScheduleSource, read_schedule
        from taxwright.studies import open_scenario, parse_override, validate

        incomes = [_amount(text) for text in income or []]
        chosen = {"file": file, "year": year, "date": date, "status": status, "sheet": sheet}
        given = {key: value for key, value in chosen.items() if value is not None}
        keys = open_scenario(given, dict(map(parse_override, settings or []))).keys
        source = validate(ScheduleSource, keys, "")
        record = _record(read_schedule(source, folder=Path()), incomes)
        if as_json:
            print(json.dumps(record, indent=2))
        else:
            _show(record)
        for warning in record["warnings"]:
            say(warning, bullet="Warning: ", error=True)


def _amount(text: str) -> float:
    from taxwright.readers import parse_number

    amount = parse_number(text, ".")
    if amount is None or not math.isfinite(amount) or "%" in text:
        fix = "Write it as 50000 or 50,000, and repeat --income for each amount"
        raise InputError(f"'{text}' is not an amount", place="--income", fix=fix)
    return amount


def _record(reading: "ScheduleReading", incomes: list[float]) -> dict[str, Any]:
    found = reading.schedule
    taxes = zip(
        incomes, found.tax(incomes).tolist(), found.marginal_rate(incomes).tolist(), strict=True
    )
    return {
        "source": reading.label,
        "sha256": reading.checksum,
        "notes": list(reading.notes),
        "warnings": list(reading.warnings),
        "thresholds": list(found.thresholds),
        "rates": list(found.rates),
        "deduction": float(found.deduction),
        "grant": float(found.grant),
        "notches": [notch._asdict() for notch in found.notches],
        "phase_outs": [benefit._asdict() for benefit in found.phase_outs],
        "earnings_credits": [credit._asdict() for credit in found.earnings_credits],
        "grant_per": found.grant_per,
        "taxes": [
            {
                "income": income,
                "tax": tax,
                "marginal_rate": rate,
                "average_rate": tax / income if income > 0 else None,
            }
            for income, tax, rate in taxes
        ],
    }


def _show(record: dict[str, Any]) -> None:
    say(record["source"])
    for note in record["notes"]:
        say(note, bullet="  - ")
    starts = [f"{threshold:,.10g}" for threshold in record["thresholds"]]
    first = "Income after deduction over" if record["deduction"] else "Income over"
    rates = [percent(rate, digits=6) for rate in record["rates"]]
    show_table({first: starts, "Up to": [*starts[1:], "no limit"], "Rate": rates})
    if taxes := record["taxes"]:
        averages = [row["average_rate"] for row in taxes]
        show_table(
            {
                "Income": [f"{row['income']:,.10g}" for row in taxes],
                "Tax": [f"{row['tax']:,.2f}" for row in taxes],
                "Marginal rate": [percent(row["marginal_rate"], digits=6) for row in taxes],
                "Average rate": [
                    "" if rate is None else percent(rate, digits=4) for rate in averages
                ],
            }
        )
