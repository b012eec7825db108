"""Word a message for its reader: flags on the command line, and arguments in Python.

Messages are written with flags, as `--output`. Each flag is the argument of the same name.
"""

import re

# Set by the command line while it runs.
on_command_line = False

ARGUMENTS = (
    *("analysis", "area_km2", "at", "bbox", "case", "change", "cluster", "crest", "end"),
    *("exclude", "frontier", "full", "include", "max_gb", "mirror", "outlet", "output", "points"),
    *("profitable_only", "scheduler", "settings", "skip", "start", "step", "target_gwh", "vary"),
    "workers",
)
_FLAGS = {name.replace("_", "-"): name for name in ARGUMENTS if name != "settings"}
_FLAGS["set"] = "settings"
_VALUE = r"(?:-?\d+(?:\.\d+)?(?:e[-+]\d+)?|-?inf|nan|[WSEN]|LON|LAT)\b"
_WORDS = r"(?:costs|environmental-flow|month|priced\.csv)\b"
_FLAG = re.compile(rf"(?<![^\s(])--({'|'.join(_FLAGS)})(?![\w/-])((?: {_VALUE})+| {_WORDS})?")
_VARY = re.compile(r"--vary (\w+\.[\w.]*\w)(?:=(\S*\w))?")
_COMMAND = re.compile(r"`hydrodask (\w+)(?: --[\w-]+)?`")

_names: dict[str, str] = {}


def counted(count: int, noun: str) -> str:
    """Format a count with its noun: "1 dam", "2 dams"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def call_file(path: str, name: str) -> None:
    """Have messages say `name` for a file that the user never saw: our copy of their object."""
    _names[path] = name


def with_users_names(text: str) -> str:
    """Replace the paths that `call_file` has named."""
    for path, name in tuple(_names.items()):
        text = text.replace(path, name)
    return text


def for_reader(text: str) -> str:
    """Return a message as it is to be shown."""
    if on_command_line:
        return text
    text = _COMMAND.sub(r"`hydrodask.\1`", with_users_names(text))
    text = _VARY.sub(lambda m: f'vary={{"{m[1]}": [{m[2]}]}}' if m[2] else f'vary["{m[1]}"]', text)
    return _FLAG.sub(_as_argument, text)


def _as_argument(flag: re.Match[str]) -> str:
    name, values = _FLAGS[flag[1]], (flag[2] or "").split()
    if len(values) > 1:
        return f"{name}=({', '.join(values)})"
    if values:
        return f'{name}="{values[0]}"' if re.match(_WORDS, values[0]) else f"{name}={values[0]}"
    return f"`{name}`"
