"""The papers' results recomputed, as one result with a row for each claim."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pandas as pd

from taxwright.core.errors import InputError, listing, suggestion
from taxwright.core.tasks import serial_algebra, track
from taxwright.replication.claims import AGREES, DIFFERS, FAILS, NEEDS_FILE, STAND_IN, Replication
from taxwright.report import Answer, Check, Result, ResultTable, assemble

# Each is a module here with a function `replicate`.
PAPERS = ("sales", "capital", "income", "reform")
_PHRASES = {
    AGREES: "in agreement",
    DIFFERS: "different for a stated reason",
    STAND_IN: "computed on stand-in data",
    NEEDS_FILE: "in need of a file from you",
    FAILS: "in unexplained disagreement",
}
_MEANINGS = (
    "A claim agrees when the computed value is within the tolerance of the published one. "
    "Tolerances follow the precision of the source, and no solver is tuned to meet them.",
    "A claim differs when it is outside the tolerance for a known reason, which its row gives. "
    "One that is outside it without a reason fails, and so does the command.",
    "Where a paper's sample is not available, its method runs on stand-in data. The two values "
    "can then be compared in size only.",
    "Values whose source is 'independent' come from a separate implementation of the model, "
    "because the paper prints none or prints too few digits.",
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
        with serial_algebra():
            done[name] = module.replicate(**files.get(name, {}))
    return assemble(compare(done), "replicate", {"scenario": {}, "inputs": {}})


def compare(done: Mapping[str, Replication]) -> Answer:
    claims = _claims(done)
    failed = claims.claim[claims.verdict == FAILS]
    tables = [ResultTable("claims", "All claims", claims, may_be_blank=["computed"], shown=False)]
    charts = []
    for name, paper in done.items():
        rows = claims[claims.paper == name].drop(columns="paper")
        tables.append(
            ResultTable(
                f"{name}_claims", paper.paper, rows, may_be_blank=["computed"], leads=True, digits=8
            )
        )
        tables += [
            replace(t, name=f"{name}_{t.name}", title=f"{name}: {t.title}", leads=False)
            for t in paper.tables
        ]
        charts += [
            replace(c, name=f"{name}_{c.name}", title=f"{name}: {c.title}") for c in paper.charts
        ]
    label = "Claims that should agree and do not"
    return Answer(
        title="Published results, recomputed",
        summary={"verdicts": {name: _count(claims[claims.paper == name]) for name in done}},
        findings=[
            _tally("The papers' own values", claims[claims.source == "paper"]),
            _tally("Values from an independent implementation", claims[claims.source != "paper"]),
            *(_tally(paper.paper, claims[claims.paper == name]) for name, paper in done.items()),
        ],
        warnings=[f"{label}: {listing(failed)}."] if len(failed) else [],
        checks=[Check("failed_claims", label, len(failed), limit=0, required=False)],
        tables=tables,
        charts=charts,
        assumptions=_MEANINGS,
    )


def _claims(done: Mapping[str, Replication]) -> pd.DataFrame:
    rows = [
        {
            "paper": name,
            "claim": claim.label,
            "source": "independent" if claim.independent else "paper",
            "published": claim.published,
            "computed": claim.computed,
            "tolerance": claim.tolerance,
            "verdict": claim.verdict,
            "reason": "" if claim.verdict == AGREES else claim.reason,
        }
        for name, paper in done.items()
        for claim in paper.claims
    ]
    return pd.DataFrame(rows).astype(dict.fromkeys(("published", "computed", "tolerance"), float))


def _count(claims: pd.DataFrame) -> dict[str, int]:
    counts = Counter(claims.verdict)
    return {verdict: counts[verdict] for verdict in _PHRASES}


def _tally(subject: str, claims: pd.DataFrame) -> str:
    parts = [f"{count} {_PHRASES[verdict]}" for verdict, count in _count(claims).items() if count]
    return f"{subject}: {len(claims)} claims" + (f", with {listing(parts)}." if parts else ".")
