"""What results show in a notebook: a summary, a matplotlib map and an interactive one.

matplotlib and folium are imported on first use, because workers load this module.
"""

from __future__ import annotations

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from hydrodask.core.console import warn
from hydrodask.core.errors import InputError, suggestion
from hydrodask.core.wording import for_reader
from hydrodask.viz.charts import COLOURS, finite, number

if TYPE_CHECKING:
    import folium
    import geopandas as gpd
    from matplotlib.axes import Axes

MAX_EXPLORED = 5000  # features; a browser is slow with more
LARGEST_RADIUS, SMALLEST_RADIUS = 11, 2  # of a marker, in points or pixels
OUTLINE, FAINT = "#1c2833", "#aab5bf"


@dataclass(frozen=True)
class MapContent:
    """What a method puts on its maps. All frames are in longitude and latitude."""

    features: gpd.GeoDataFrame  # points, or cells
    size: str  # the column that sizes the points, and picks those to keep of too many
    colour: str  # the column that colours them, unless the user names another
    tooltip: tuple[str, ...]
    outlines: gpd.GeoDataFrame | None = None  # of reservoirs, walls and waterways
    background: gpd.GeoDataFrame | None = None  # points, drawn faintly


class Shown:
    """Gives results their maps and their summary in a notebook."""

    path: str
    summary: dict[str, Any]

    def plot(self, ax: Axes | None = None, *, column: str | None = None, **style: Any) -> Axes:
        """Draw a map of the results with matplotlib. Larger points make more energy.

        Args:
            ax: Where to draw; by default a new figure. It is in longitude and latitude.
            column: What to colour by; by default a plant's `lcoe_usd_kwh`, a glacier's
                `suitability` or a cell's `exploitable_gwh`.
            **style: Passed to `GeoDataFrame.plot`, such as `cmap`, `vmax` or `legend`.

        Returns:
            The axes.

        Raises:
            InputError: There is no such column.
        """
        content = self._map_content()
        features, column = _largest_first(content), _checked(content, column)
        ax = given_or_new(ax, style.pop("figsize", (8, 6)))
        if content.background is not None and len(content.background):
            content.background.plot(ax=ax, color=FAINT, markersize=5, linewidth=0)
        if content.outlines is not None and len(content.outlines):
            content.outlines.plot(ax=ax, color=COLOURS[4], linewidth=1.2)
        if len(features):
            usual: dict[str, Any] = {"legend": True, "zorder": 3}
            if features.geom_type.iloc[0] == "Point":
                usual["markersize"] = (2 * _radii(features[content.size])) ** 2
                usual |= {"edgecolor": OUTLINE, "linewidth": 0.4}
            if _is_measure(features[column]):
                features = features.assign(**{column: finite(features[column])})
                usual["legend_kwds"] = {"label": column, "shrink": 0.7}
                if not {"vmax", "norm"} & set(style):
                    usual["vmax"] = _top_of_scale(features[column])
                    if usual["vmax"] < features[column].max():
                        usual["legend_kwds"]["extend"] = "max"
            else:
                features = features.assign(**{column: features[column].astype(object)})
                beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
                usual |= {"categorical": True, "legend_kwds": {"title": column, **beside}}
            if features[column].isna().any():
                usual["missing_kwds"] = {"color": FAINT, "markersize": SMALLEST_RADIUS**2 * 4}
            style["legend_kwds"] = usual["legend_kwds"] | (style.get("legend_kwds") or {})
            features.plot(column=None if "color" in style else column, ax=ax, **(usual | style))
        if legend := ax.get_legend():
            for text in legend.get_texts():
                text.set_parse_math(False)
            for handle in legend.legend_handles:
                if hasattr(handle, "set_sizes"):  # or a kind's size would seem to mean something
                    handle.set_sizes([50])  # type: ignore[union-attr]
        ax.locator_params(nbins=5)
        ax.ticklabel_format(useOffset=False)
        ax.set_title(self.summary["name"], parse_math=False)
        ax.set(xlabel="longitude, °E", ylabel="latitude, °N")
        return ax

    def explore(
        self, *, column: str | None = None, cmap: str = "viridis", **options: Any
    ) -> folium.Map:
        """Make an interactive map of the results: of the 5,000 largest, if there are more.

        The browser loads Leaflet and the background map from the internet. `report.html` has a
        map that needs neither.

        Args:
            column: What to colour by, as for `plot`.
            cmap: The name of the matplotlib colormap for a column of numbers.
            **options: Passed to `folium.Map`, such as `tiles="OpenTopoMap"`.

        Returns:
            A folium map, which a notebook shows. Its `save` writes it as a page.

        Raises:
            InputError: There is no such column.
        """
        import folium

        content = self._map_content()
        features, column = _largest_first(content), _checked(content, column)
        if len(features) > MAX_EXPLORED:
            warn(
                f"The map shows the {MAX_EXPLORED:,} largest of {len(features):,}; plot() has all."
            )
            features = features.iloc[:MAX_EXPLORED]
        options.setdefault("control_scale", True)
        shown = folium.Map(**options)
        if not len(features):
            return shown
        if (outlines := content.outlines) is not None:
            key = content.tooltip[0]
            outlines = outlines[outlines[key].isin(features[key]) & outlines.geometry.notna()]
            if len(outlines):
                drawn = {"color": COLOURS[0], "weight": 2, "fillOpacity": 0.4}
                folium.GeoJson(outlines.geometry, lambda _: drawn, name="outlines").add_to(shown)
        colours, legend = _colours(features[column], cmap)
        described = features[list(dict.fromkeys([*content.tooltip, column]))]
        cells = described.astype(object).map(_inert)
        marks = cells.assign(colour=colours, radius=_radii(features[content.size]))
        folium.GeoJson(
            features[["geometry"]].join(marks),
            lambda feature: {
                "color": OUTLINE,
                "weight": 0.5,
                "fillOpacity": 0.85,
                "fillColor": feature["properties"]["colour"],
                "radius": feature["properties"]["radius"],
            },
            name="results",
            marker=folium.CircleMarker(fill=True),
            tooltip=folium.GeoJsonTooltip(list(cells)),
        ).add_to(shown)
        shown.get_root().html.add_child(folium.Element(_legend(column, legend)))  # type: ignore[attr-defined]
        if "location" not in options:
            west, south, east, north = features.total_bounds.tolist()
            shown.fit_bounds([(south, west), (north, east)], max_zoom=13)
        return shown

    def _repr_html_(self) -> str:
        table = self._totals_shown().to_html(float_format="{:,.0f}".format, na_rep="", border=0)
        notes = [f"Warning: {for_reader(warning)}" for warning in self.summary["warnings"]]
        if missing := self.summary.get("missing_layers"):
            notes.insert(0, f"Missing layers: {', '.join(missing)}.")
        listed = "".join(f"<li>{escape(note)}</li>" for note in notes)
        return (
            f"<div><p><b>{escape(self.summary['name'])}</b>, in <code>{escape(self.path)}</code>"
            f"</p>{table}<ul>{listed}</ul></div>"
        )

    def _map_content(self) -> MapContent:
        raise NotImplementedError

    def _totals_shown(self) -> pd.DataFrame:
        raise NotImplementedError


def given_or_new(ax: Axes | None, inches: tuple[float, float]) -> Axes:
    """Return the user's axes, or those of a new pyplot figure, which a notebook shows."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=inches, layout="constrained")[1]
    if not isinstance(ax, Axes):
        remedy = f'Write column="{ax}".' if isinstance(ax, str) else "Give one matplotlib Axes."
        raise InputError("ax", f"it cannot be a {type(ax).__name__}", remedy)
    return ax


def _checked(content: MapContent, column: str | None) -> str:
    known = [name for name in content.features if name != "geometry"]
    if column is not None and column not in known:
        raise InputError("column", f"there is no '{column}'", suggestion(str(column), known))
    return column or content.colour


def _largest_first(content: MapContent) -> gpd.GeoDataFrame:
    """Order the features so that small ones are drawn on top."""
    placed = content.features[content.features.geometry.notna() & ~content.features.is_empty]
    return placed.sort_values(content.size, ascending=False, kind="stable", ignore_index=True)


def _is_measure(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf"


def _top_of_scale(values: pd.Series) -> float:
    """Return where colours end. Among many values, a few extremes would leave the rest alike."""
    known = values.dropna()
    return float(known.quantile(0.98 if len(known) > 100 else 1)) if len(known) else 1.0


def _radii(sizes: pd.Series) -> np.ndarray:
    known = np.nan_to_num(finite(sizes)).clip(0)
    radii = LARGEST_RADIUS * np.sqrt(known / (known.max() or 1))
    return np.maximum(radii, SMALLEST_RADIUS).round(1)


def _colours(values: pd.Series, cmap: str) -> tuple[list[str], dict[str, str]]:
    """Return each value's colour, and the colours of a legend by their labels."""
    from matplotlib import colormaps
    from matplotlib.colors import Normalize, to_hex

    if not _is_measure(values):
        codes, names = pd.factorize(values, sort=True)
        legend = {str(name): COLOURS[code % len(COLOURS)] for code, name in enumerate(names)}
        return [FAINT if code < 0 else legend[str(names[code])] for code in codes], legend
    numbers = pd.Series(finite(values))
    low, high = np.nan_to_num(numbers.min()), _top_of_scale(numbers)
    ramp, share = colormaps[cmap].with_extremes(bad=FAINT), Normalize(low, high)
    legend = {number(step): to_hex(ramp(share(step))) for step in np.linspace(low, high, 5)}
    return list(map(to_hex, ramp(share(numbers.to_numpy())))), legend


def _legend(title: str, colours: dict[str, str]) -> str:
    rows = "".join(
        f'<br><span style="color:{colour}">&#9679;</span> {_inert(label)}'
        for label, colour in list(colours.items())[: len(COLOURS)]
    )
    box = "position:absolute;top:10px;right:10px;z-index:999;padding:6px 10px;background:#fff"
    return f'<div style="{box};font:13px sans-serif"><b>{_inert(title)}</b>{rows}</div>'


def _inert(value: Any) -> str:
    """Format a value for folium, which reads text both as HTML and as a Jinja template."""
    text = "" if pd.isna(value) else number(value) if isinstance(value, float) else str(value)
    return escape(text).replace("{", "&#123;")
