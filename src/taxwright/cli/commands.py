"""The commands that work on scenarios."""

import json
import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from taxwright import examples as bundled
from taxwright.cli.delivery import Output, deliver
from taxwright.cli.terminal import AsJson, Debug, failures, say, show_table
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.core.formatting import number

Scenario = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or the name of a bundled example.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key; may be repeated."),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="FOLDER", help="Where to write. [default: NAME-results]"),
]
Variations = Annotated[
    list[str] | None,
    typer.Option("--vary", metavar="KEY=A,B,C", help="Also run at these values; may be repeated."),
]
Exports = Annotated[
    list[str] | None,
    typer.Option("--export", metavar="KINDS", help="Also write any of xlsx,tex,png,svg."),
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Skip the page and the figures.")]


def examples() -> None:
    """List the bundled scenarios."""
    descriptions = bundled.descriptions()
    width = max(map(len, descriptions)) + 2
    for name, description in descriptions.items():
        say(description, bullet=name.ljust(width))


def new(
    example: Annotated[str, typer.Argument(metavar="EXAMPLE", help="A bundled example.")],
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    debug: Debug = False,
) -> None:
    """Copy an example and its data files, to edit."""
    with failures(debug):
        files = bundled.copy(example, folder)
        for file in files:
            say(f"Wrote {file}")
        say(f"Edit them, then: taxwright run {shlex.quote(str(files[0]))}")


def check(
    scenario: Scenario,
    settings: Settings = None,
    vary: Variations = None,
    as_json: AsJson = False,
    debug: Debug = False,
) -> None:
    """Read and validate a scenario and its files; solve nothing."""
    with failures(debug):
        from taxwright.report import dotted_settings
        from taxwright.studies import prepare

        prepared = prepare(scenario, _overrides(settings, vary))
        statistics = {key: table.statistics() for key, table in prepared.inputs.tables.items()}
        understood = {**prepared.provenance(), "warnings": prepared.inputs.warnings}
        understood["columns"] = {
            key: {name: found._asdict() for name, found in columns.items()}
            for key, columns in statistics.items()
        }
        if as_json:
            print(json.dumps(understood, indent=2))
            return
        say("Keys, with defaults filled in")
        for key, value in dotted_settings(understood["scenario"]):
            say(f"{key} = {value}", bullet="  ")
        for key, entry in understood["inputs"].items():
            say(f"\n{key}: {entry['source']}" if entry["source"] else f"\n{key}")
            for note in entry["notes"]:
                say(note, bullet="  - ")
            if columns := statistics.get(key):
                table = {"Column": list(columns)}
                weighted = "weight" in columns and len(columns) > 1
                headings = ("Weighted mean" if weighted else "Mean", "Lowest", "Highest", "Blank")
                for heading, values in zip(
                    headings, zip(*columns.values(), strict=True), strict=True
                ):
                    table[heading] = list(map(number, values))
                show_table(table)
        say()
        for warning in understood["warnings"]:
            say(warning, bullet="Warning: ")
        say("The scenario is valid. Nothing was solved.")


def run(
    scenario: Scenario,
    out: Out = None,
    settings: Settings = None,
    vary: Variations = None,
    export: Exports = None,
    as_json: AsJson = False,
    no_report: NoReport = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Share the work among Dask workers.")
    ] = None,
    wait: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", min=0, help="How long the scheduler may have no workers."),
    ] = None,
    debug: Debug = False,
) -> None:
    """Solve a scenario, print the findings and write the results."""
    with failures(debug):
        from taxwright import studies
        from taxwright.core.cluster import Address

        if wait is not None and scheduler is None:
            fix = "Give --scheduler ADDRESS too, or leave out --wait"
            raise InputError("there is no scheduler to wait for", place="--wait", fix=fix)
        address = None if scheduler is None else Address(scheduler, wait)
        deliver(
            lambda: studies.run(scenario, _overrides(settings, vary), scheduler=address),
            out or Path(f"{studies.scenario_name(scenario)}-results"),
            Output(as_json, not no_report, export, tables=["sensitivity"]),
        )


def compare(
    folders: Annotated[
        list[Path], typer.Argument(metavar="FOLDER...", help="Two or more result folders.")
    ],
    out: Out = None,
    export: Exports = None,
    as_json: AsJson = False,
    no_report: NoReport = False,
    debug: Debug = False,
) -> None:
    """Put result folders side by side."""
    with failures(debug):
        from taxwright import studies

        out = out or Path("compare-results")
        if out.expanduser().resolve() in [folder.expanduser().resolve() for folder in folders]:
            fix = "Name another folder with --out"
            raise InputError("it is one of the results to compare", place=str(out), fix=fix)
        output = Output(as_json, not no_report, export, tables=["differences"])
        deliver(lambda: studies.compare(*folders), out, output)


def replicate(
    papers: Annotated[
        list[str] | None,
        typer.Argument(metavar="[PAPER]", help="sales, capital, income or reform; by default all."),
    ] = None,
    out: Out = None,
    export: Exports = None,
    as_json: AsJson = False,
    no_report: NoReport = False,
    wealth_shares: Annotated[
        Path | None, typer.Option(metavar="FILE", help="US top wealth shares by year, for capital.")
    ] = None,
    debug: Debug = False,
) -> None:
    """Recompute the papers' results and compare them."""
    with failures(debug):
        from taxwright.replication import replicate as recompute

        folder = out or Path("replicate-results")
        result = deliver(
            lambda: recompute(papers or [], wealth_shares),
            folder,
            Output(as_json, not no_report, export),
        )
        if result.summary["checks"]["failed_claims"]:
            fix = f"See {folder / 'tables' / 'claims.csv'}"
            raise NoSolutionError("claims that should agree do not", fix=fix)


def _overrides(settings: list[str] | None, vary: list[str] | None) -> dict[str, Any]:
    from taxwright.studies import parse_override, parse_variation

    varied: dict[str, list[Any]] = {}
    for key, values in map(parse_variation, vary or []):
        varied.setdefault(key, []).extend(values)
    return dict(map(parse_override, settings or [])) | varied
