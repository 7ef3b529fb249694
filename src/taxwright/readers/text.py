"""Bytes to text, and the spelling of names and rates."""

import codecs
import math
import re
import unicodedata
from numbers import Real
from pathlib import Path

from taxwright.errors import InputError
from taxwright.readers.files import read_bytes
from taxwright.readers.limits import MAX_DOCUMENT_BYTES
from taxwright.readers.numerals import parse_number

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
    codecs.BOM_UTF8: "UTF-8",
}
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)]
# Western text has no long runs of accented letters, and no signs inside its words.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[A-Za-z][¡-¬®-³µ-¿ƒ†‡ˆ‰˜™Ÿ][a-z]|[a-z][ŠŽŒ]|\ufffd")
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x82][\x80-\xbf]")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_SAVE_AS_UTF8 = "Save it as UTF-8, or give `encoding`"


def decode(content: bytes, label: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text with Unix line ends, and a note on its encoding unless that is UTF-8."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(content)
    try:
        text = content.decode(known or "UTF-8")
        notes = [] if known in (None, "UTF-8") else [f"The text is in {known}."]
    except LookupError:
        fix = 'Give a name such as "utf-8" or "cp1252"'
        raise InputError(f"'{known}' is not a text encoding", place=label, fix=fix) from None
    except ValueError as error:
        page = None if known else _code_page(content)
        if page is None:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            problem = f"this is not {known or 'UTF-8'} text, or it mixes encodings"
            raise InputError(problem, place=f"{label}, line {line}", fix=_SAVE_AS_UTF8) from None
        text = content.decode(page)
        notes = [f"The text was taken to be in {page}; give `encoding` if names look wrong."]
    if "\0" in text:
        fix = "Save it as text (CSV for a table), or as an Excel, Parquet or Stata file"
        raise InputError("this is not a text file, or it is damaged", place=label, fix=fix)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").removesuffix("\x1a"), notes


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    return None


def _code_page(content: bytes) -> str | None:
    if b"\0" in content:
        return "latin-1"  # Decodes anything, so that the caller can say that it is not text.
    sample = b"\n".join(line for line in content[:1_000_000].splitlines() if not line.isascii())
    western = sample.decode("cp1252", errors="replace")
    pages = ["cp1252"]
    if _NOT_WESTERN.search(western):
        from charset_normalizer import from_bytes

        matches = from_bytes(sample, cp_isolation=[*_CODE_PAGES, "mac_roman"])
        pages = [match.encoding for match in matches] + pages
    if _UTF8_LETTER.search(sample) and not re.search(r"[^\0-\x7f]{5}", western):
        return None
    for page in pages:
        try:
            content.decode(page)
        except UnicodeDecodeError:
            continue
        return page
    return None


def read_text(path: str | Path) -> str:
    """A scenario file's text, whatever its encoding and line ends."""
    return decode(read_bytes(Path(path), str(path), MAX_DOCUMENT_BYTES), str(path))[0]


def parse_rate(value: object) -> float:
    """A rate as a fraction: 0.248 and "24.8%" both give 0.248."""
    rate = None
    if isinstance(value, str | Real) and not isinstance(value, bool):
        # No rate is in the thousands, so a comma in one is a decimal comma.
        rate = parse_number(str(value).replace(",", "."), decimal=".")
    if rate is None or not math.isfinite(rate):
        fix = 'Write a fraction such as 0.25, or a percent such as "25%"'
        raise InputError(f"{quote(value)} is not a rate", fix=fix)
    return rate


def words(name: object) -> str:
    """A name as plain lower-case words: `incomeTaxRate` and `Income_tax  rate` are the same."""
    letters = unicodedata.normalize("NFKD", str(name)[:300])
    bare = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(re.findall(r"[^\W_]+", _CAMEL.sub(" ", bare).casefold()))


def fold(name: object) -> str:
    """A name without case, spacing, accents or punctuation."""
    return words(name).replace(" ", "")


def quote(value: object) -> str:
    """A user's value for a message: quoted, on one line and short."""
    text = " ".join(str(value)[:500].split())
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"
