"""Bytes to text, and the spelling of names and rates."""

import codecs
import io
import math
import re
import unicodedata
from contextlib import suppress
from itertools import islice
from numbers import Real
from pathlib import Path

from taxwright.core.errors import InputError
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
_SIGN = "[¢¤¦¨¬¯³¶¸¹¼½¾ƒ†‡ˆ‰˜Ÿ]"
_NOT_WESTERN = re.compile(
    rf"[^\0-\x7f\xa0]{{4}}|{_SIGN}[a-z]|[a-z]{{2}}(?:[ŠŽŒ¼½¾¯]|œ[æ\W])|[a-z][¿¥±][a-z]|\ufffd"
)
_UTF8_LETTER = re.compile(rb"[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x82][\x80-\xbf]")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
_SAVE_AS_UTF8 = 'Save it as UTF-8, or name its code page, as in encoding = "cp1250"'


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
        line = text.count("\n", 0, text.index("\0")) + 1
        problem = "it holds a NUL byte, so it is not a text file or is damaged"
        raise InputError(problem, place=f"{label}, line {line}", fix=fix)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    if text.startswith("```"):  # Copied from a manual along with its code fence.
        text = re.sub(r"(?m)^```.*$", "", text)
    return text, notes


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "UTF-16-LE" if odd > even else "UTF-16-BE"
    return None


def _code_page(content: bytes) -> str | None:
    """Western European if the text reads so, else a page under which it is all words, else None."""
    if b"\0" in content:
        return "latin-1"  # Decodes anything, so that the caller can say that it is not text.
    foreign = (line[:2000] for line in io.BytesIO(content) if not line.isascii())
    sample = b"".join(islice(foreign, 500))
    western = sample.decode("cp1252", errors="replace")
    as_utf8 = re.findall(r"[^\0-\x7f]", sample.decode(errors="replace"))
    if as_utf8.count("\ufffd") <= len(as_utf8) / 2:
        return None  # Mostly UTF-8, with strays.
    if not _NOT_WESTERN.search(western):
        pages = [] if _UTF8_LETTER.search(sample) else ["cp1252"]
    else:
        from charset_normalizer import from_bytes

        words_only = b" ".join(re.findall(rb"[A-Za-z ]*[\x80-\xff][@-\xff ]*", sample))
        guesses = from_bytes(words_only, cp_isolation=_CODE_PAGES)
        pages = [guess.encoding for guess in guesses if _is_words(str(guess))][:1]
        # A few Korean and Chinese words decode equally well as each other.
        if pages == ["cp949"] and _is_words(words_only.decode("cp936", errors="replace")):
            pages = []
    for page in pages:
        with suppress(UnicodeDecodeError):
            content.decode(page)
            return page
    return None


def _is_words(text: str) -> bool:
    return all(c.isascii() or c.isalpha() or c in "\xa0€£–—‘’“”„«»、。" for c in text)


def read_text(path: str | Path) -> str:
    """A scenario file's text, whatever its encoding and line ends."""
    return decode(read_bytes(Path(path), str(path), MAX_DOCUMENT_BYTES), str(path))[0]


def parse_rate(value: object) -> float:
    """A rate as a fraction: 0.248 and "24.8%" both give 0.248."""
    rate = None
    if isinstance(value, float):
        rate = float(value)
    elif isinstance(value, str | Real) and not isinstance(value, bool):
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
