"""A place in panels: the valley, the map, the flow, and the cost of every design."""

import io
import textwrap
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from hydrodask.config.study import Study
from hydrodask.hydro.usable_flow import environmental_flow_m3s
from hydrodask.methods.rivers.design.base import KINDS, DesignModel, Trial, Wall
from hydrodask.methods.rivers.design.engineered import EngineeredModel
from hydrodask.methods.rivers.design.models import design_model
from hydrodask.methods.rivers.explain.engineered import draw_panels
from hydrodask.methods.rivers.explain.place import Place
from hydrodask.methods.rivers.explain.relief import (
    DAM,
    EARTH,
    GROUND,
    MUTED,
    PIPE,
    WALL,
    WATER,
    draw_map,
    note,
)
from hydrodask.methods.rivers.explain.trials import best
from hydrodask.methods.rivers.kernels.records import Outcome
from hydrodask.methods.rivers.stages import reasons
from hydrodask.methods.rivers.stages.prepare import Prepared

_STYLE: Any = {
    "text.parse_math": False,  # a name from a user's file stays text
    "font.size": 9.5,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}
_COMPASS = "east south-east south south-west west north-west north north-east".split()  # noqa: SIM905
_FAILURE_MARKS = ("x", "+", "1", "2", "3", "4", "|", "_")


def draw(
    study: Study, prepared: Prepared, place: Place, trials: list[Trial], summary: dict[str, Any]
) -> bytes:
    """Draw a place as a PNG. The first two panels show the best dam and diversion, built or not."""
    model = design_model(study)
    dam, diversion = (best([t for t in trials if t.kind == kind], model) for kind in KINDS)
    heights = (1.15, 1, 1, 1) if isinstance(model, EngineeredModel) else (1.15, 1)
    with rc_context(_STYLE):
        figure = Figure(figsize=(11.5, 4.6 * len(heights)), layout="constrained")
        figure.suptitle(_heading(study, summary), x=0.01, ha="left", fontsize=11.5, linespacing=1.5)
        panels = figure.subplots(len(heights), 2, height_ratios=heights)
        (section, plan), (duration, costs) = panels[:2]
        _valley(section, prepared, place, dam)
        draw_map(plan, study, prepared, place, dam, diversion)
        _duration(duration, model, prepared, place, dam)
        _costs(costs, study, trials, (dam, diversion))
        if isinstance(model, EngineeredModel):
            draw_panels(panels[2:], model, prepared, place, dam, diversion)
        stream = io.BytesIO()
        figure.savefig(stream, format="png", dpi=120)
    return stream.getvalue()


def _heading(study: Study, summary: dict[str, Any]) -> str:
    where = f"at {summary['lon']:.4f}, {summary['lat']:.4f}"
    if "crest_m" in summary:
        lines = [f"{study.name}: a dam up to {summary['crest_m']:,g} m {where}"]
        lines += [f"Not feasible: {summary['why_not']}"] if summary["why_not"] else []
    else:
        lines = [f"{study.name}: site {summary['site_id']} {where}"]
        for kind in ("dam", "diversion"):
            lines.append(f"{kind.capitalize()}: {summary[f'why_no_{kind}'] or 'a selected plant'}")
    return "\n".join(textwrap.shorten(line, 130, placeholder=" …") for line in lines)


def _valley(axes: Axes, prepared: Prepared, place: Place, dam: Trial | None) -> None:
    terrain, node, wall = prepared.raster_stack.elevation_m, place.node, dam.wall if dam else None
    _, step, before, after = wall or Wall(np.nan, (0, 1), 0, 0)
    sizes = terrain.grid.cell_sizes()
    south_m, east_m = np.multiply(step, (sizes.height_m[node["row"]], sizes.width_m[node["row"]]))
    step_m = np.hypot(south_m, east_m)
    margin = max((before + after) // 2, 5) if dam else int(2000 / step_m) + 1
    steps = np.arange(-before - margin, after + margin + 2)
    # Drawn cell by cell, as the method sees it.
    cells = np.add((node["row"], node["col"]), np.outer(steps[:-1], step)).round().astype(int)
    elevation_m, edges_m = terrain.values_at(*cells.T), (steps - 0.5) * step_m
    towards = _COMPASS[round(np.arctan2(south_m, east_m) / (np.pi / 4)) % 8]
    axes.set_xlabel(f"metres {towards} of the river")
    axes.set_ylabel("elevation, m")
    axes.set_title("The valley")
    if np.isnan(elevation_m).all():
        return
    floor_m = np.nanmin(elevation_m) - 0.08 * max(
        np.nanmax(elevation_m) - np.nanmin(elevation_m), 9
    )
    if dam and wall:
        span = edges_m[[margin, -margin - 1]]
        axes.fill_between(span, floor_m, wall.crest_m, color=WALL, lw=0)
        size = f"{dam.design['head_m']:,.0f} m high and {dam.design['wall_m']:,.0f} m long"
        axes.set_title(f"The valley, with a wall {size}")
        crest = (span.mean(), wall.crest_m)
        text = f"crest {wall.crest_m:,.0f} m"
        axes.annotate(text, crest, (0, 4), textcoords="offset points", ha="center")
    axes.stairs(elevation_m, edges_m, baseline=floor_m, fill=True, color=GROUND, zorder=2)
    axes.stairs(elevation_m, edges_m, baseline=None, color=EARTH, zorder=2)
    axes.set(xlim=edges_m[[0, -1]], ylim=(floor_m, axes.get_ylim()[1]))


def _duration(
    axes: Axes, model: DesignModel, prepared: Prepared, place: Place, dam: Trial | None
) -> None:
    series, method = prepared.flow.series, model.study.method
    daily = series.daily(np.array([place.reach["number"]]))
    axes.set(xlabel="% of the time exceeded", ylabel="m³/s", xlim=(0, 100))
    axes.set_title("Flow duration")
    if np.isnan(daily).all():
        note(axes, "This reach has no flow series.")
        return
    known = ~np.isnan(daily)
    reserved = environmental_flow_m3s(daily, series.days, method.environmental_flow)
    if not isinstance(model, EngineeredModel):
        taken = method.dam_flow_share * np.clip(daily - reserved, 0, place.flow["design_m3s"])
    elif dam:
        taken = model.operate(dam.design, daily[0], series.days).turbined_m3s[None]
    else:
        taken = 0 * daily
    river, turbined, left = (
        np.sort(flow[known])[::-1]
        for flow in (daily, taken, np.broadcast_to(reserved, daily.shape))
    )
    exceeded = 100 * (np.arange(len(river)) + 0.5) / len(river)
    axes.plot(exceeded, river, color=DAM, label=f"the river: mean {river.mean():,.1f}")
    label = f"through a dam's turbines: mean {turbined.mean():,.1f}, design {turbined[0]:,.1f}"
    if turbined.any():
        axes.fill_between(exceeded, turbined, color=WATER, alpha=0.55, lw=0, label=label)
    label = f"environmental flow ({method.environmental_flow}): mean {left.mean():,.1f}"
    axes.plot(exceeded, left, color="#2a9d78", ls="--", label=label)
    axes.set_ylim(0, 1.35 * np.percentile(river, 99) or 1)
    axes.legend(loc="upper right")


def _costs(axes: Axes, study: Study, trials: list[Trial], shown: tuple[Trial | None, ...]) -> None:
    axes.set_title("The cost of each design")
    axes.set(xlabel="head, m", ylabel="LCOE, USD/kWh")
    groups: dict[str, list[tuple[float, float]]] = {}
    for trial in trials:
        if np.isfinite(point := _point(trial)).all() and point[1] > 0:
            groups.setdefault(_label(trial, study), []).append(point)
    if not groups:
        note(axes, "No design could be priced.")
        return
    marks = iter(_FAILURE_MARKS * len(groups))
    for label, points in sorted(groups.items(), key=lambda group: (":" in group[0], group[0])):
        colour = DAM if label.startswith("dam") else PIPE
        style: Any = {"marker": next(marks), "alpha": 0.75} if ":" in label else {"marker": "o"}
        axes.plot(*np.transpose(points), ls="", ms=5, color=colour, label=label, **style)
    for trial in filter(None, shown):
        axes.plot(*_point(trial), "o", ms=12, mfc="none", mec="black")
    for name in ("feasible", "profitable"):
        limit = getattr(study.method, f"{name}_usd_kwh")
        axes.axhline(limit, color=MUTED, lw=0.8, ls="--")
        at: Any = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
        axes.annotate(name, (1, limit), (0, -10), ha="right", color=MUTED, **at)
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    axes.set_ylim(low / 1.15, high)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 1e3 else (1,)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_xlim(left=0)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=2, columnspacing=1)


def _point(trial: Trial) -> tuple[float, float]:
    lcoe = trial.design["lcoe_usd_kwh"] if trial.whole else trial.bound_usd_kwh
    return trial.design["head_m"], lcoe


def _label(trial: Trial, study: Study) -> str:
    if trial.outcome in (Outcome.FEASIBLE, Outcome.TOO_EXPENSIVE):
        return trial.kind
    why = reasons.code(trial.outcome).replace("_", " ").replace(" dem", " the DEM")
    if trial.outcome == Outcome.EXCLUDED:
        why = study.exclusions[trial.exclusion - 1].label[:28]
    return f"{trial.kind}: {why}"
