"""Text as people's editors save it, and as a terminal can safely show it."""

import codecs
import re
import unicodedata

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DIRECTION_MARKS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u00ad\u200b\u200e\u200f\u2060"))


def encoding_of(data: bytes) -> str:
    """The name of a codec that decodes all of `data`."""
    guesses = [encoding for mark, encoding in _MARKS if data.startswith(mark)]
    even_zeros, odd_zeros = data[0::2].count(0), data[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(data) / 4:
        guesses.append("utf-16-be" if even_zeros > odd_zeros else "utf-16-le")
    for encoding in (*guesses, "utf-8", "cp1252"):
        try:
            data.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"


def decode(data: bytes) -> str:
    """The text of a file in any usual encoding, with plain line ends and no byte order mark."""
    return tidy(data.removeprefix(codecs.BOM_UTF8).decode(encoding_of(data)))


def tidy(text: str) -> str:
    """Text without Windows or old Mac line ends, the end-of-file mark of DOS, or the invisible marks of a paste."""
    return re.sub(r"\r+\n?", _line_ends, text.rstrip("\x1a").translate(_INVISIBLE))


def printable(text: str) -> str:
    """Text that cannot command a terminal: control characters other than a line end are spelled out."""
    return "".join(ascii(letter)[1:-1] if _is_control(letter) else letter for letter in text)


def quoted(text: str, longest: int = 60) -> str:
    """A user's words, in quotes and of bounded length, for a one-line message."""
    shown = text if len(text) <= longest else text[:longest] + "..."
    return "'" + printable(shown).replace("\n", "\\n") + "'"


def _line_ends(run: re.Match[str]) -> str:
    """A file converted to CRLF twice has several CRs before each LF."""
    return "\n" if run[0].endswith("\n") else "\n" * len(run[0])


def _is_control(letter: str) -> bool:
    return letter != "\n" and (unicodedata.category(letter) in ("Cc", "Cs") or letter in _DIRECTION_MARKS)
