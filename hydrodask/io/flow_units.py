"""Find the units that a heading or a title states for a flow, or refuse them."""

import re
from functools import lru_cache

from hydrodask.core.errors import InputError
from hydrodask.core.text import WESTERN, fold
from hydrodask.io.units import UNITS, depth_rate, plain, volume_rate

FLOW_NAME = re.compile(
    r"discharge|flow|runoff|^q(?![a-z])|^q(?:obs|out|mean)|(?<!\d)00060(?!\d)|abfluss|durchfluss"
    r"|debi[te]|caudal|gasto|aportac|vazao|portata|afvoer|vannforing|vattenforing|virtaama"
    r"|przep.yw|prutok|prietok|pr[eo]tok|расход|流量"
)
LEVEL_NAME = re.compile(
    r"level|stage|height|(?<!\d)00065(?!\d)|wasserstand|pegelstand|niveau|hauteur|\bnivel\b|altura"
    r"|\bcota|livello|waterstand|vannstand|vattenstand|vodostaj|stan.wody|уровень|水位"
    r"|hladina|gau?ge.ht|^(?:h|wl?|gh|wse)$"
)
WEATHER_NAME = re.compile(
    r"precip|rain|evap|snow|temp|niederschlag|pluie|lluvia|chuva|^p(?:et|rcp)?\b"
)
ASSUMED = "m3/s (assumed)"
_OTHER_COLUMN = (
    'Name the column of flow in the study: variable = "…". If this one is a flow, give its units, '
    'such as units = "m3/s".'
)

_RUN_TOGETHER = {"ls": "l/s", "lps": "l/s", "mmd": "mm/d", "mmday": "mm/d", "mld": "ml/d"}
_RUN_TOGETHER |= {"m3d": "m3/d", "m3h": "m3/h", "m3sec": "m3/s", "00060": "ft3/s"}
_MORE_OFTEN_WORDS = {
    "m/d",
    "m/s",
    "in/s",
    "m/yr",
    "in/d",
    "in/month",
}
_MORE_OFTEN_WORDS |= {"l", "ml", "gl", "af", "maf", "taf", "dam3"}
_LENGTHS = {"m", "cm", "mm", "dm", "ft", "in", "inches"}
_OTHER = {"°c", "degc", "°f", "%", "m/s", "cm/s", "ft/s", "mg/l", "mw", "kw", "mwh", "gwh", "kwh"}
# Hundreds, thousands and millions, as they stand before a unit.
_MULTIPLE = re.compile(
    r"hundreds?|thousands?|[mb]il[lh]?[ij]?o[ne]\w*|mil(?:es|liers|hares)?|m(?:io|ln|rd)"
    r"|tsd|tausend|t[iy]s|тыс|млн"
)
# What is left of a unit that could not be read: a factor, a measure, or a rate.
_UNIT_LIKE = re.compile(
    r"\b10\s?[x×]|[x×*]\s?10|\b10(?:00\b|\^|\*|[⁶⁹])|\b1e-?\d|'000|thousand|\b[mb]illion|lakh|crore"
    r"|(?:(?<![a-z])[hkcm]?m|ft)\^?3\b|\bmmc\b"
    r"|\bcu(?:bic|\.)|cusec|cumec|cfs|\bgal(?:lon)?s?\b|\bi?mgd\b|\bacre.?f"
    r"|\b(?:lts?|lit(?:er|re|ro)s?)\s?/"
    r"|\bgp[dmhs]\b|\bm?mc(?:f|ft)\b|^\S{1,3}/[^\0-\x7f]\S{0,3}$"
    r"|^(?:[kmt]?(?:c[mf]|l|sf)p?[dhmy]|tcm)$"
    r"|(?:/|\bper\s)\s?(?:s|sec|min|h|hr|d|day|week|month|yr?|year|km2|ha)\b"
)
# Outside brackets, 106 is a station or a figure, and not 10⁶ that has lost its superscript.
_NO_POWER = re.compile(r"(?<![(\[\d])10[369](?!\d)")
_FIGURE = re.compile(r"(?<![(\[x×\d^*.,'e])(?<!in )(?<!of )(?<![x×] )\b\d[\d.,]*(?=\s)")
# The wide forms of East Asian text.
_NARROW = {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)} | {ord("㎥"): "m3"}
_RESPELT = {
    # A ³ that a code page has spoilt.
    r"(?<![a-z])(m(?=\S{1,3}/)|hm|ft)(?:â³|[ü?\ufffd]{1,2}|ï¿½)(?!\w)": r"\g<1>3",
    r"(?<![a-z])mc(?=/s)": "m3",
    r"\b(q|flow|discharge)[-/]?(?=cfs|cms|m[3³]/|l/s)": r"\1 ",
    r"/(?:det(?:ik)?|dtk?|sn|segundo|seconde|sekunde)\b": "/s",
    r"\bsec(?:ond)?.f(?:ee|oo)?t\b|\bc\.f\.s\b\.?": "cfs",
}
# The figures of a title that are not of the gauge's flow, and so need not share its units.
_OF_WORKS = re.compile(
    r"(?i)(?:licen[cs]e|permit|abstraction|capacity|turbine"
    r"|(?:minimum|residual|environmental|compensation) flow)\D{0,20}\d"
)
_LABELLED_FIGURE = re.compile(r"(?:[)\]]\s*(?!\d{4}\s*$)|[:=]\s*)\d[\d.,]*\s*$")
_TITLE_LINES = 500
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_UNITS_LABEL = re.compile(
    r"^[#\s]*(?:[a-z]+_)?(?:units?(?: of measure(?:ment)?|_?symbol|_?name)?|(?:ma(?:ss|ß))?einheit"
    r"|unit[eéaà]s?|unidad(?:es?)?|jednostka|enhet|eenheid)\b\s*[:;=,\t ]+(\S.*)",
    re.IGNORECASE | re.MULTILINE,
)


@lru_cache(maxsize=2**14)
def is_units(text: str) -> bool:
    """Return whether text is a unit of flow or volume, or a rate of runoff, and nothing else."""
    spelt = plain(text)
    if spelt in _MORE_OFTEN_WORDS:
        return False
    return bool(volume_rate(spelt) or (depth_rate(spelt) or (0, None))[1])


@lru_cache(maxsize=2**14)
def is_other_quantity(text: str) -> bool:
    """Return whether text is the unit of a length, a temperature, a power or the like."""
    spelt = plain(text)
    return spelt in _LENGTHS | _OTHER or bool(
        re.fullmatch(r"(?i)m\s?(?:ü|s\.?n|n\.?p|a\.?o|ngf).*", text)
    )


def units_in(label: str) -> str | None:
    """Return the units of flow or runoff in a heading such as `Q (ft³/s)` or `flow_mm_day`."""
    found = {units for units, _ in _found_in(label)}
    return found.pop() if len(found) == 1 else None


def _respelt(text: str) -> str:
    text = text.translate(_NARROW)
    for pattern, spelling in _RESPELT.items():
        text = re.sub(pattern, spelling, text, flags=re.IGNORECASE)
    return text


@lru_cache(maxsize=2**14)
def _found_in(label: str) -> tuple[tuple[str, str], ...]:
    """Return each unit in a line, the longest run of words first, with the word before it."""
    if re.search(r"\b[ëì]3?/ñ", label):  # л/с or м3/с, in a file that was taken for Western
        label = label.encode(WESTERN, "replace").decode("cp1251", "replace")
    label = _respelt(label)
    words = re.findall(r"[^\s_()\[\]{},;:=]+", _NO_POWER.sub("0", label).replace(",000", "000"))
    found = []
    taken: set[int] = set()
    for size in (6, 5, 4, 3, 2, 1):
        for first in range(len(words) - size + 1):
            run = words[first : first + size]
            if taken.intersection(range(first, first + size)):
                continue
            for text in (" ".join(run), *["/".join(run)] * (size == 2)):
                spelt = plain(text.rstrip("."))
                if is_units(spelt := _RUN_TOGETHER.get(spelt, spelt)):
                    before = [word for word in words[:first] if word.lower() not in ("of", "de")]
                    found.append((plain(spelt), "".join(before[-1:])))
                    taken |= set(range(first, first + size))
                    break
    return tuple(found)


def heading_units(heading: str, file: str) -> str | None:
    """Return the units that a flow's heading states. Those that are not of flow are an error."""
    heading = _respelt(heading)
    if re.fullmatch(r"[\w.]+", heading) and not _found_in(heading):
        heading = heading.replace(".", " ").strip()  # R turns `Q (l/s)` into `Q..l.s.`
    bracketed = [text.strip() for text in _BRACKETS.findall(heading)]
    for text in bracketed:
        if (is_units(text) or volume_rate(text)) and not is_unit_like(heading.replace(text, "")):
            return plain(text)
    if found := _found_in(heading):
        units, before = found[0]
        rest = [text for text in bracketed if not _found_in(text)] + [before]
        scaled = re.search(r"(?i)(?:/|\bper\s)\s?(?:km|ha|sq)|\bkm-2|[x×*]\s?10", heading)
        # Outside brackets, a figure is as likely to be the station's number.
        factor = _is_multiple(before) or any(re.match(r"[\d.,]+\s", text) for text in bracketed)
        factor &= not re.search(r"(?i)[(\[]\d+ (?:min|h|day)", heading)
        if scaled or factor or units_in(heading) is None or any(map(is_unit_like, rest)):
            raise unknown_units(heading, file)
        return units
    is_flow = FLOW_NAME.search(fold(heading))
    last = re.findall(r"(?:[-_,]|\s|^)(?!in$|M$)([a-zA-Z]+)$", heading)
    for text in filter(is_other_quantity, bracketed + last):
        if is_flow and plain(text) in ("mm", "in", "inches"):  # the runoff of each step
            return plain(text)[:2]
        if text in bracketed or not is_flow:
            raise InputError(file, f"'{heading}' is in {text}, so it is no flow", _OTHER_COLUMN)
    if any(map(is_unit_like, bracketed + last + re.findall(r"\S*/\S*", heading))):
        raise unknown_units(heading, file)
    if is_flow and last and len(last[0]) > 1 and volume_rate(last[0]):  # ML may be initials too
        remedy = f'Say which in the study: units = "{plain(last[0])}" or "m3/s".'
        raise InputError(file, f"'{last[0]}' in '{heading}' may or may not be its units", remedy)
    return None


def _is_multiple(word: str) -> bool:
    return bool(_MULTIPLE.fullmatch(fold(word).rstrip(".")))


def is_unit_like(text: str) -> bool:
    """Return whether text has part of a unit in it, be that known or not."""
    return bool(_UNIT_LIKE.search(text.lower().replace("³", "3").replace("²", "2")))


def unknown_units(text: str, file: str) -> InputError:
    known = ", ".join([*UNITS["m3/s"], "hm3", "1000 m3/d", "mm/d"])
    if re.search(r"(?i)gal|\b[mk]?gp?[dmhs]\b", text.replace("_", " ")):
        known = "us-gal/min, 1e6 us-gal/d or 1e6 imp-gal/d, as gallons differ"
    remedy = f"Give `units` in the study, such as {known}."
    remedy += " If its letters are garbled, give its `encoding`." * (not fold(text).isascii())
    return InputError(file, f"the units of '{text}' are not known", remedy)


def cell_units(text: str, file: str) -> str:
    """Return the units in a cell or attribute that is there to state them."""
    text = text.strip(" ;,[]()")
    if volume_rate(plain(text)) or is_units(text) or plain(text) == "mm":
        return text
    if is_other_quantity(text):
        raise InputError(file, f"its values are in {text}, so they are not flows", _OTHER_COLUMN)
    if units := heading_units(f"({text})", file):
        return units
    raise unknown_units(text, file)


def title_units(title: str, heading: str, file: str) -> str | None:
    """Return the units that the text around a table states for the flow under `heading`."""
    lines = title.split("\n")[:_TITLE_LINES]
    found = [(units, line) for line in lines for units in _units_of_line(line)]
    for text in () if found else _UNITS_LABEL.findall(title):
        system = text.strip(" ;,").lower() in ("", "si", "metric", "-")
        if len(text.split()) <= 3 and not (system or WEATHER_NAME.search(fold(text))):
            return cell_units(text, file)
    for fits in (
        lambda units, line: bool(heading) and re.search(rf"(?i)\b{re.escape(heading)}\b", line),
        lambda units, line: _UNITS_LABEL.match(line),
        lambda units, line: (volume_rate(units) or (0, None))[1],
        lambda units, line: FLOW_NAME.search(fold(line)),
    ):
        found = [(units, line) for units, line in found if fits(units, line)] or found
    if len(stated := sorted({units for units, _ in found})) > 1:
        cause = f"its title names several units ({', '.join(stated)})"
        raise InputError(file, cause, f'Say which in the study: units = "{stated[0]}".')
    for _, line in found:
        for _, before in _found_in(line):
            if _is_multiple(before):
                raise unknown_units(line.strip("# "), file)
    if stated:
        return stated[0]
    for line in lines:
        if FLOW_NAME.search(fold(line)) and not re.search(r":\s*-?\d", line):
            said = _BRACKETS.findall(line) + re.findall(r"(?i).*(?:\bin|,) (\D+|\S+)$", line)
            if not (WEATHER_NAME.search(fold(line)) or re.search(r"\s\d", line)):
                for text in said:
                    if plain(text) == "mm" or (len(text) > 1 and volume_rate(text)):
                        return plain(text)
            if unread := next(filter(is_unit_like, said + re.findall(r" ([A-Z]+)$", line)), None):
                raise unknown_units(unread, file)
    return None


@lru_cache(maxsize=2**12)
def _units_of_line(line: str) -> list[str]:
    """Return the units in a line of a title, but for those of the weather and of figures."""
    bare = line if _UNITS_LABEL.match(line) else _FIGURE.sub("0", line)
    return [
        units
        for part in re.split(r"[;,]\s|\sand\s", bare)
        if FLOW_NAME.search(fold(part)) or not WEATHER_NAME.search(fold(part).lstrip("# "))
        if not _OF_WORKS.search(part)
        for units, before in _found_in(part)
        if units.endswith(("/s", "/h", "/d")) or not _LABELLED_FIGURE.search(part)
        # "Peak 900 cfs" tells the units of the table, but "capacity 300 hm3" does not.
        if units.endswith("/s") or not re.fullmatch(r"[\d.]+|storage|capacity", before.lower())
    ]


def assumed_units(name: str) -> str:
    """Return the warning for flows whose units nothing states."""
    return (
        f"{name} states no units for its flow, so m³/s is assumed. Confirm that with "
        'units = "m3/s" in the study, or give the right ones, such as ft3/s, l/s or mm/d.'
    )
