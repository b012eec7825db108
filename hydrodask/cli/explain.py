"""The `hydrodask explain` command."""

import math
from itertools import groupby
from typing import Annotated, Any

import typer

import hydrodask
from hydrodask.cli.options import StudyFile
from hydrodask.cli.show import rounded, say, say_missing, show_table

MOST_DIVERSIONS = 15
_LAST_ITEMS = ("capital_usd", "resettlement_usd", "land_usd")
_YIELD = ("energy\nGWh/yr", "LCOE\nUSD/kWh")


def explain(
    study: StudyFile,
    at: Annotated[tuple[float, float], typer.Option(metavar="LON LAT", help="The place.")],
    crest: Annotated[
        float | None,
        typer.Option(metavar="M", help="Try one dam, up to this elevation, on the nearest river."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")] = False,
    **options: Any,
) -> None:
    """Show every design at the site nearest to a place: its costs, or what stopped it."""
    answer = hydrodask.explain(study, at, crest=crest, **options)
    if as_json:
        print(answer.to_json())
        return
    summary, designs = answer.summary, answer.designs.to_dict("records")
    what = f"Site {summary['site_id']}" if crest is None else "The river"
    say(
        f"{what} at {summary['lon']:.4f}, {summary['lat']:.4f} is "
        f"{summary['distance_m']:,.0f} m away: elevation {rounded(summary['elevation_m'])} m, "
        f"mean flow {rounded(summary['mean_flow_m3s'])} m³/s."
    )
    if "layout" in answer.designs:
        _show_engineered(designs)
    else:
        _show_dams([row for row in designs if row["kind"] == "dam"])
        _show_diversions([row for row in designs if row["kind"] == "diversion"])
    _show_costs([row for row in designs if row["candidate"] or crest is not None])
    for kind in ("dam", "diversion") if crest is None else ():
        say(f"{kind.capitalize()}: {summary[f'why_no_{kind}'] or 'a selected plant'}")
    _show_nearby(summary.get("nearby", []))
    say_missing(summary["missing_layers"])
    say(f"The picture is in {summary['picture']}")


def _show_dams(designs: list[dict[str, Any]]) -> None:
    """Print the dam designs. Consecutive heights that fail the same rule share a row."""

    def stopped(row: dict[str, Any]) -> Any:
        return row["why_not"] if math.isnan(row["lcoe_usd_kwh"]) else row["head_m"]

    for direction in ("east-west", "north-south") if designs else ():
        rows = []
        for _, group in groupby((d for d in designs if d["wall_direction"] == direction), stopped):
            first, *rest = group
            head = rounded(first["head_m"]) + (f"–{rounded(rest[-1]['head_m'])}" if rest else "")
            figures = [first["wall_m"], first["volume_m3"] / 1e6]
            figures += [first[name] for name in ("flooded_km2", "energy_gwh", "lcoe_usd_kwh")]
            rows.append([_verdict(first), head, *(() if rest else map(rounded, figures))])
        headings = ["outcome", "head\nm", "wall\nm", "volume\nhm³", "area\nkm²", *_YIELD]
        show_table(f"Dams with the wall {direction}", headings, rows)


def _show_diversions(designs: list[dict[str, Any]]) -> None:
    columns = ("head_m", "pipe_km", "energy_gwh", "lcoe_usd_kwh")
    rows = [
        [_verdict(row), str(row["intake_site_id"]), *(rounded(row[name]) for name in columns)]
        for row in designs
    ]
    if rows:
        headings = ["outcome", "intake", "head\nm", "pipe\nkm", *_YIELD]
        show_table("Diversions", headings, rows)


def _show_engineered(designs: list[dict[str, Any]]) -> None:
    """Print every dam, and the candidates and the best of the many diversions."""

    def merit(row: dict[str, Any]) -> tuple[bool, float]:
        surplus, lcoe = row["surplus_usd_year"], row["lcoe_usd_kwh"]
        return row["candidate"], surplus if surplus > 0 else -lcoe if lcoe > 0 else -math.inf

    dams = [row for row in designs if row["kind"] == "dam"]
    diversions = [row for row in designs if row["kind"] == "diversion"]
    best = sorted(diversions, key=merit, reverse=True)[:MOST_DIVERSIONS]
    title = f"Diversions: the best {len(best)} of {len(diversions):,}"
    for caption, shown, length, heading in (
        ("Dams", dams, "wall_m", "wall\nm"),
        (title, best, "pipe_km", "length\nkm"),
    ):
        columns = ("head_m", length, "capacity_mw", "energy_gwh", "lcoe_usd_kwh")
        rows = [
            [
                ", ".join(
                    filter(None, [_verdict(row), row["outcome"] == "feasible" and row["layout"]])
                ),
                *(rounded(row[name]) for name in columns),
                rounded(row["surplus_usd_year"] / 1e6),
            ]
            for row in shown
        ]
        if rows:
            headings = ["outcome", "head\nm", heading, "\nMW", *_YIELD, "surplus\nM USD/yr"]
            show_table(caption, headings, rows)


def _show_costs(designs: list[dict[str, Any]]) -> None:
    designs = [row for row in designs if not math.isnan(row["lcoe_usd_kwh"])]
    kinds = groupby(sorted(designs, key=lambda row: row["kind"]), lambda row: row["kind"])
    designs = [
        row for _, rows in kinds for row in sorted(rows, key=lambda r: not r["selected"])[:2]
    ]
    if not designs:
        return
    items = [name for name in designs[0] if name.endswith("_usd")]
    # The sum follows its items, and what is paid on top of it comes last.
    items.sort(key=lambda name: _LAST_ITEMS.index(name) if name in _LAST_ITEMS else -1)
    rows = [
        [item.removesuffix("_usd").replace("_", " "), *(rounded(d[item] / 1e6) for d in designs)]
        for item in items
        if any(row[item] for row in designs)
    ]
    headings = [
        f"{row['layout']}, {row['head_m']:,.0f} m"
        if "layout" in row
        else f"{row['wall_direction'] or ''} {row['kind']}".strip()
        for row in designs
    ]
    show_table("Costs in million USD of 2020", ["item", *headings], rows)


def _show_nearby(sites: list[dict[str, Any]]) -> None:
    rows = [
        [
            f"{site['lon']:.4f} {site['lat']:.4f}",
            *map(rounded, (site["distance_m"], site["mean_flow_m3s"])),
            *(site[f"{kind}_outcome"].replace("_", " ") for kind in ("dam", "diversion")),
        ]
        for site in sites
    ]
    if len(rows) > 1:
        show_table("Sites nearby", ["--at", "away\nm", "flow\nm³/s", "dam", "diversion"], rows)


def _verdict(row: dict[str, Any]) -> str:
    offered = "plant" if row["selected"] else "candidate" if row["candidate"] else "feasible"
    if isinstance(row.get("also_fails"), str):
        least = rounded(row["lcoe_bound_usd_kwh"])
        return f"too expensive ({least} USD/kWh or more), and {row['also_fails']}"
    return "too expensive" if row["outcome"] == "too_expensive" else row["why_not"] or offered
