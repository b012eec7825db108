"""Decode text as editors and spreadsheets save it, and match names as people spell them."""

import codecs
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from hydrodask.core.console import warn
from hydrodask.core.errors import InputError, suggestion

WESTERN = "cp1252"


def decode(raw: bytes, where: object, fallback: str | None = None) -> str:
    """Decode text, with plain line ends. `fallback` is the encoding of non-Unicode bytes.

    With none they are taken as Western European, with a warning if that matters beyond comments.
    """
    encoding = _unicode_encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(where, f"its {encoding} text is damaged", "Save it again.") from None
        text = _as(raw, fallback, where) if fallback and fallback != WESTERN else _as_western(raw)
        guessed = re.search(r"^[^#\n]*[^\0-\x7f].*", text, re.MULTILINE)
        if guessed and not fallback and "\0" not in text:
            warn(f"{where} is not UTF-8, and is read as Windows-1252: {guessed[0].strip()[:80]}")
    if "\0" in text:
        raise InputError(where, "this is not a text file", "Save it as UTF-8 text.")
    # Files that were joined have a byte-order mark in the middle; DOS ended them with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _as_western(raw: bytes) -> str:
    return re.sub(  # byte by byte, as one stray byte must not garble what is UTF-8
        "[\udc80-\udcff]",
        lambda stray: bytes([ord(stray[0]) & 0xFF]).decode(WESTERN, "replace"),
        raw.decode(errors="surrogateescape"),
    )


def _as(raw: bytes, encoding: str, where: object) -> str:
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        remedy = "Correct `encoding` in the study."
        raise InputError(where, f"line {line} is not {encoding} text", remedy) from None


@lru_cache(maxsize=2**14)
def fold(text: str) -> str:
    """Return text in lower case and without accents, to match words however they are typed."""
    if text.isascii():
        return text.lower()
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.lower()))


def find_name(held: Iterable[object], *names: str) -> str | None:
    """Return the first of `names` that is among `held`, in any letter case, as `held` spells it."""
    spelt = {str(name).lower(): str(name) for name in held} | {str(n): str(n) for n in held}
    return next(filter(None, (spelt.get(name) or spelt.get(name.lower()) for name in names)), None)


def choose_name(
    path: str, kind: str, held: Iterable[object], named: str | None, *usual: str
) -> str | None:
    """Return the column or variable that the study `named`, which must exist, or a `usual` one."""
    if named and not find_name(held, named):
        raise InputError(path, f"it has no {kind} '{named}'", suggestion(named, map(str, held)))
    return find_name(held, *[named] if named else usual)


def _unicode_encoding(raw: bytes) -> str:
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = raw[:400:2], raw[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.8 * len(high) and 0 not in low:
            return encoding
    return "utf-8"
