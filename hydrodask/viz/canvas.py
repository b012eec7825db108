"""What charts are drawn with: SVG elements, axes and pictures."""

import base64
import io
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from markupsafe import escape
from PIL import Image

WIDTH = 480
INK, MUTED, GRID = "#1c2833", "#5b6875", "#e3e8ec"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f]")


class Canvas:
    """A drawing with a title. `top` is where the free room starts."""

    def __init__(self, title: str) -> None:
        self._title, self._parts, self.top = title, list[str](), 8.0
        if title:
            self.text(0, 16, title, size=14.5, fill=INK, weight=600, room=WIDTH)
            self.top = 32.0

    def add(self, tag: str, tip: str = "", **attributes: Any) -> None:
        """An element. `tip` shows when the pointer rests on it."""
        self._element(tag, f"<title>{_safe(tip)}</title>" if tip else "", attributes)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        anchor: str = "start",
        size: float = 12.5,
        fill: str = MUTED,
        weight: int = 400,
        room: float = math.inf,
    ) -> None:
        """Text that is wider than `room` is cut short, and shown whole as a tip."""
        inner = _safe(text)
        if (wide := text_width(text)) > room:
            inner = f"{_safe(text[: int(len(text) * room / wide) - 2])}…<title>{inner}</title>"
        style = {"text_anchor": anchor, "font_size": size, "fill": fill, "font_weight": weight}
        self._element("text", inner, {"x": x, "y": y} | style)

    def line(self, x1: float, y1: float, x2: float, y2: float, stroke: str, **more: Any) -> None:
        self.add("line", x1=x1, y1=y1, x2=x2, y2=y2, stroke=stroke, **more)

    def legend(self, names: Sequence[str], colours: Sequence[str]) -> None:
        x = 0.0
        for name, colour in zip(names, colours, strict=True):
            width = min(text_width(name), 200) + 28
            if x + width > WIDTH:
                x, self.top = 0, self.top + 18
            self.add("rect", x=x, y=self.top, width=10, height=10, rx=2, fill=colour)
            self.text(x + 15, self.top + 9.5, name, room=200)
            x += width
        self.top += 22

    def svg(self, height: float) -> str:
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height:.0f}" '
            f'width="{WIDTH}" height="{height:.0f}" role="img" aria-label="{_safe(self._title)}" '
            'font-family="system-ui, Segoe UI, Roboto, Helvetica, Arial, sans-serif">'
            f'<rect width="100%" height="100%" fill="#fff"/>{"".join(self._parts)}</svg>'
        )

    def _element(self, tag: str, inner: str, attributes: dict[str, Any]) -> None:
        written = " ".join(
            f'{name.replace("_", "-")}="{f"{v:.1f}" if isinstance(v, float) else _safe(v)}"'
            for name, v in attributes.items()
        )
        self._parts.append(f"<{tag} {written}>{inner}</{tag}>")


class Axis:
    """Maps values to places between `start` and `end`, with round ticks."""

    def __init__(self, values: Any, start: float, end: float, zero: bool = True) -> None:
        values = np.asarray(values, float)
        values = np.append(values[np.isfinite(values)], [0.0] * zero)
        low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
        if high - low <= 1e-9 * abs(high):
            low, high = low - (low != 0), high + 1
        rough = (high - low) / 5
        power = 10 ** math.floor(math.log10(rough))
        step = next(power * m for m in (1, 2, 5, 10) if power * m >= rough * 0.999)
        first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
        if zero:
            first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
            low, high = first * step, last * step
        self.ticks = [index * step for index in range(first, last + 1)]
        self._low, self._high, self._start, self._end = low, high, start, end

    def __call__(self, value: Any) -> Any:
        share = (value - self._low) / (self._high - self._low)
        return self._start + share * (self._end - self._start)

    def label(self, tick: float) -> str:
        if 1800 <= self._low <= self._high <= 2300:  # years take no separator
            return f"{tick:g}"
        if max(-self._low, self._high) >= 1e6 and tick:
            return f"{tick / 1e6:,.6g}M"
        return f"{tick:z,.6g}"


def number(value: float) -> str:
    """A figure for prose and labels: whole above 100, and with three figures below."""
    if not math.isfinite(value):
        return "–"
    if abs(value) >= 99.95 or value == round(value):
        return f"{value:z,.0f}"
    return f"{value:z.{min(2 - math.floor(math.log10(abs(value))), 6)}f}"


def text_width(text: str) -> float:
    """About how wide a label is, in the widest of the usual fonts."""
    narrow, wide = (sum(map(text.count, letters)) for letters in (" ,.:'()filjrt", "mwMW%"))
    return 7.9 * len(text) - 3.6 * narrow + 4 * wide + 5 * sum(c >= "\u2e80" for c in text)


def picture_url(pixels: np.ndarray, photo: bool = False) -> str:
    """Rows × columns × RGB or RGBA bytes as a data URL: JPEG for a `photo`, else PNG."""
    return _data_url(Image.fromarray(pixels), "jpeg" if photo else "png")


def mask_url(mask: np.ndarray, colour: str) -> str:
    """A picture that has `colour` where `mask` is true, and is clear elsewhere."""
    image = Image.fromarray(mask.astype(np.uint8))
    image.putpalette(bytes.fromhex(2 * colour[1:]))
    return _data_url(image, "png", transparency=0, bits=1)


def _data_url(image: Image.Image, kind: str, **options: int) -> str:
    stream = io.BytesIO()
    image.save(stream, kind, quality=82, compress_level=4, **options)
    return f"data:image/{kind};base64,{base64.b64encode(stream.getvalue()).decode()}"


def ramp(colours: Sequence[str], shares: np.ndarray) -> np.ndarray:
    """The RGB bytes at `shares`, from 0 to 1, of the way along `colours`."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in colours])
    along = np.linspace(0, 1, len(stops))
    palette = np.stack([np.interp(np.linspace(0, 1, 256), along, c) for c in stops.T], axis=-1)
    return palette.astype(np.uint8)[(np.clip(np.nan_to_num(shares), 0, 1) * 255).astype(np.uint8)]


def _safe(text: Any) -> str:
    return str(escape(_NOT_XML.sub(" ", str(text))))
