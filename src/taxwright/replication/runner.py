"""The papers' results recomputed, as one result with a row for each claim."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pandas as pd

from taxwright.core.errors import InputError, listing, suggestion
from taxwright.core.formatting import counted, in_currency
from taxwright.core.tasks import serial_algebra, track
from taxwright.replication import tables
from taxwright.replication.claims import AGREES, DIFFERS, FAILS, FITTED, STAND_IN, Replication
from taxwright.report import Answer, Check, Result, assemble

# Each is a module here with a function `replicate`.
PAPERS = ("sales", "capital", "income", "reform")
CURRENCY = "$"
_PHRASES = {
    AGREES: "in agreement",
    FITTED: "matched only by fitting",
    DIFFERS: "different for a stated reason",
    STAND_IN: "computed on stand-in data",
    FAILS: "failed",
}
# No claim has this verdict, but programs may read its count from the summary.
_RELEASED_COUNTS = {"needs a file": 0}
_RULE = (
    "A claim agrees if it is within half a unit of the last digit printed, or within the error of "
    "the paper's own method if that is larger."
)
_MEANINGS = (
    "No solver is tuned to meet a value, and no claim has a tolerance of its own. An inequality, "
    "or a statement that something hardly changes, has none.",
    "A claim is fitted when it matches under a reading of the paper that was chosen to match it. "
    "That is no agreement.",
    "A claim differs when it is outside the tolerance, for the reason that its row gives.",
    "Where a paper's sample is not available, its method runs on stand-in data. That neither "
    "confirms nor refutes the paper's value.",
    "A claim that does not agree has an expected value, from a separate program that shares no "
    "code with Taxwright. One marked as recorded is Taxwright's own earlier result instead, which "
    "shows a change but is no evidence of being right.",
    "A claim fails, and so does the command, when it misses its expected value, or has none and "
    "misses the published one.",
)


def replicate(papers: Sequence[str], wealth_shares: Path | None = None) -> Result:
    """Recompute the named papers' results, or all four; `capital` can use top shares by year."""
    for name in papers:
        if name not in PAPERS:
            raise InputError(f"there is no paper '{name}'", fix=suggestion(name, PAPERS))
    chosen = list(dict.fromkeys(papers or PAPERS))
    files = {"capital": {"wealth_shares": wealth_shares}} if wealth_shares else {}
    if files and "capital" not in chosen:
        raise InputError("only capital uses it", place="--wealth-shares", fix="Leave it out")
    done = {}
    for name in track(chosen, "Replicating", len(chosen)):
        module = import_module(f"taxwright.replication.{name}")
        with serial_algebra(), in_currency(CURRENCY):
            done[name] = module.replicate(**files.get(name, {}))
    return assemble(compare(done), "replicate", {"scenario": {"currency": CURRENCY}, "inputs": {}})


def compare(done: Mapping[str, Replication]) -> Answer:
    claims = pd.concat([tables.claims_frame(p.claims, name) for name, p in done.items()])
    failed = claims.claim[claims.verdict == FAILS]
    parts, charts, findings = [tables.full_table("claims", "All claims", claims)], [], []
    for name, paper in done.items():
        rows, short = claims[claims.paper == name].drop(columns="paper"), name.capitalize()
        parts += [
            tables.readable_table(name, paper),
            tables.full_table(f"{name}_claims", f"{short}: the claims at full precision", rows),
            *(
                replace(t, name=f"{name}_{t.name}", title=f"{short}: {t.title}", leads=False)
                for t in paper.tables
            ),
        ]
        charts += [
            replace(c, name=f"{name}_{c.name}", title=f"{short}: {c.title}") for c in paper.charts
        ]
        findings.append(" ".join([_tally(paper.paper, rows), *paper.findings]))
    label = "Claims that fail"
    verdicts = {name: _count(claims[claims.paper == name]) | _RELEASED_COUNTS for name in done}
    return Answer(
        title="Published results, recomputed",
        summary={"verdicts": verdicts},
        findings=[_tally("The papers' own values", claims), _RULE, _origins(claims), *findings],
        warnings=[f"{label}: {listing(failed)}."] if len(failed) else [],
        checks=[Check("failed_claims", label, len(failed), limit=0, required=False)],
        tables=parts,
        charts=charts,
        assumptions=_MEANINGS,
    )


def _count(claims: pd.DataFrame) -> dict[str, int]:
    counts = Counter(claims.verdict)
    return {verdict: counts[verdict] for verdict in _PHRASES}


def _tally(subject: str, claims: pd.DataFrame) -> str:
    parts = [f"{count} {_PHRASES[verdict]}" for verdict, count in _count(claims).items() if count]
    return f"{subject}: {counted(len(claims), 'claim')}, with {listing(parts)}."


def _origins(claims: pd.DataFrame) -> str:
    origins = Counter(claims.expected_from[~claims.verdict.isin([AGREES, FAILS])])
    return (
        "Every claim can fail. Those that do not agree must meet an expected value instead: "
        f"{origins['independent']} from a separate program, and {origins['recorded'] or 'none'} "
        "recorded from Taxwright itself."
    )
