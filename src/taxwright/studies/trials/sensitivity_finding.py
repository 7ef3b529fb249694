"""Which assumption matters most, and which other headline numbers move far or change sign."""

from dataclasses import dataclass, replace

from taxwright.core.formatting import counted, in_words
from taxwright.studies.study import Headline
from taxwright.studies.trials.headline_table import Headlines
from taxwright.studies.trials.trial import Groups, solved_values, spreads_by_key

MOST_KEYS = 4  # named with their range; any other is named only if it changes the sign
# A percentage moves far over the first of these, and never under the second.
WIDE_RANGE, NARROW_RANGE = 0.10, 0.01


@dataclass(frozen=True)
class _Range:
    """The ends of a headline over one key's values and the scenario's own."""

    key: str
    low: Headline
    high: Headline

    @classmethod
    def of(cls, headline: Headline, key: str, groups: Groups, own: Headlines) -> "_Range":
        values = solved_values(groups[key], own, headline.name)
        return cls(key, *(replace(headline, value=float(v)) for v in (values.min(), values.max())))

    @property
    def width(self) -> float:
        return self.high.value - self.low.value

    @property
    def changes_sign(self) -> bool:
        """An end that is shown as zero has no sign."""
        opposite = replace(self.high, value=-self.high.value)
        return self.low.text.startswith("-") and opposite.text.startswith("-")

    @property
    def is_large(self) -> bool:
        if self.low.unit == "percent" and not NARROW_RANGE < self.width < WIDE_RANGE:
            return self.width >= WIDE_RANGE
        smaller, larger = sorted([abs(self.low.value), abs(self.high.value)])
        return larger >= 2 * smaller

    @property
    def text(self) -> str:
        if self.low.text == self.high.text:
            return "by less than is shown"
        return f"between {self.low.text} and {self.high.text}"

    @property
    def sign_note(self) -> str:
        return ", so its sign changes" * self.changes_sign


def finding(
    groups: Groups, own: Headlines, known: Headlines, lead: str | None, moved: list[str]
) -> str:
    """`moved` are the keys that move the headline `lead`, from the most to the least."""
    names = {key: lowered(trials[0].title) for key, trials in groups.items()}
    failed = sum(trial.status != "solved" for trials in groups.values() for trial in trials)
    missing = f" There is no answer at {counted(failed, 'value')}." if failed else ""
    if failed == sum(map(len, groups.values())):
        return "None of the values that were varied has an answer."
    if lead is None or not moved:
        return f"No headline number moves with {in_words(names.values())}.{missing}"

    first, *others = (_Range.of(known[lead], key, groups, own) for key in moved)
    given = own[lead].text if lead in own else "undefined"
    most = " matters most, and" * (len(groups) > 1)
    sentences = [
        f"{known[lead].label}: {given} as given.",
        f"Over the values tried, {names[first.key]}{most} moves it {first.text}{first.sign_note}.",
        *(
            f"{groups[each.key][0].title} moves it {each.text}{each.sign_note}."
            for rank, each in enumerate(others, start=2)
            if rank <= MOST_KEYS or each.changes_sign
        ),
    ]
    if idle := [name for key, name in names.items() if key not in moved]:
        sentences.append(f"It does not move with {in_words(idle)}.")
    notable = [_notable(each, groups, own) for name, each in known.items() if name != lead]
    if clauses := [
        f"{lowered(each.low.label)}, {each.text}"
        + f" with {names[each.key]}" * (len(groups) > 1)
        + each.sign_note
        for each in filter(None, notable)
    ]:
        subject = "Other numbers move" if len(clauses) > 1 else "Another number moves"
        sentences.append(f"{subject} a lot: {'; '.join(clauses)}.")
    return " ".join(sentences) + missing


def _notable(headline: Headline, groups: Groups, own: Headlines) -> _Range | None:
    """The widest range that changes the headline's sign, or else the widest large one."""
    spreads = spreads_by_key(groups, own, headline)
    ranges = [_Range.of(headline, key, groups, own) for key in groups if spreads[key]]
    notable = [each for each in ranges if each.changes_sign or each.is_large]
    return max(notable, key=lambda each: (each.changes_sign, each.width), default=None)


def lowered(title: str) -> str:
    return title if title[1:2].isupper() else title[:1].lower() + title[1:]
