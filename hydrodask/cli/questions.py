"""The commands that question a study: sweep, explain and retrofit."""

import math
from itertools import groupby
from typing import Annotated, Any

import typer

import hydrodask
from hydrodask.cli.app import Cluster, Output, Scheduler, Set, StudyFile, Workers, app, common
from hydrodask.cli.show import say, show_table

MOST_DAMS_SHOWN = 10
_YIELD = ("energy\nGWh/yr", "LCOE\nUSD/kWh")


@app.command()
def sweep(
    study: StudyFile,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,C", help="Values of a setting; repeat it for combinations."),
    ] = None,
    analysis: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Ready-made: environmental-flow, displacement or costs."),
    ] = None,
    change: Annotated[
        float, typer.Option(metavar="SHARE", help="How far --analysis costs moves each cost.")
    ] = 0.2,
    output: Output = None,
    settings: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
) -> None:
    """Run a study under several values of any setting, into one table."""
    from hydrodask.api.sweep.chart import energy_columns
    from hydrodask.api.sweep.plans import parse_vary

    options = common(output, settings, workers, scheduler, cluster)
    table = hydrodask.sweep(
        study, parse_vary(vary or []), analysis=analysis, change=change, **options
    )
    keys = table.attrs["keys"]
    shown = energy_columns(table) + [name for name in table if name.endswith("_plants")]
    headings = [
        name.replace("_gwh", "_GWh/yr").replace("_twh", "_TWh/yr").replace("_", "\n")
        for name in shown
    ]
    rows = [
        [_row_label(row, keys, analysis), *(_figure(row[name]) for name in shown)]
        for row in table.to_dict("records")
    ]
    label = "setting" if analysis == "costs" else "\n".join(keys)
    show_table(f"{len(table):,} runs", [label, *headings], rows)
    if "missing_layers" in table:
        _say_missing([name for name in table["missing_layers"].iloc[0].split("; ") if name])
    say(f"The table is in {table.attrs['path']}/sweep.csv")


def _row_label(row: dict[Any, Any], keys: list[str], analysis: str | None) -> str:
    if analysis != "costs":
        return ", ".join(str(row[key]) for key in keys)
    name = row["setting"].removeprefix("costs.")
    return f"{name} {row['change']:+.0%}" if name else "unchanged"


@app.command()
def explain(
    study: StudyFile,
    at: Annotated[tuple[float, float], typer.Option(metavar="LON LAT", help="The place.")],
    crest: Annotated[
        float | None,
        typer.Option(metavar="M", help="Try one dam, up to this elevation, on the nearest river."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")] = False,
    output: Output = None,
    settings: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
) -> None:
    """Show every design at the site nearest to a place: its costs, or what stopped it."""
    options = common(output, settings, workers, scheduler, cluster)
    answer = hydrodask.explain(study, at, crest=crest, **options)
    if as_json:
        print(answer.to_json())
        return
    summary, designs = answer.summary, answer.designs.to_dict("records")
    what = f"Site {summary['site_id']}" if crest is None else "The river"
    say(
        f"{what} at {summary['lon']:.4f}, {summary['lat']:.4f} is "
        f"{summary['distance_m']:,.0f} m away: elevation {_figure(summary['elevation_m'])} m, "
        f"mean flow {_figure(summary['mean_flow_m3s'])} m³/s."
    )
    _show_dams([row for row in designs if row["kind"] == "dam"])
    _show_diversions([row for row in designs if row["kind"] == "diversion"])
    _show_costs([row for row in designs if row["candidate"] or crest is not None])
    for kind in ("dam", "diversion") if crest is None else ():
        say(f"{kind.capitalize()}: {summary[f'why_no_{kind}'] or 'a selected plant'}")
    _say_missing(summary["missing_layers"])
    say(f"The picture is in {summary['picture']}")


def _show_dams(designs: list[dict[str, Any]]) -> None:
    """Heights that one rule stops, one after another, share a line."""

    def stopped(row: dict[str, Any]) -> Any:
        return row["why_not"] if math.isnan(row["lcoe_usd_kwh"]) else row["head_m"]

    for direction in ("east-west", "north-south") if designs else ():
        rows = []
        for _, group in groupby((d for d in designs if d["wall_direction"] == direction), stopped):
            first, *rest = group
            head = _figure(first["head_m"]) + (f"–{_figure(rest[-1]['head_m'])}" if rest else "")
            figures = [first["wall_m"], first["volume_m3"] / 1e6]
            figures += [first[name] for name in ("flooded_km2", "energy_gwh", "lcoe_usd_kwh")]
            rows.append([_verdict(first), head, *(() if rest else map(_figure, figures))])
        headings = ["outcome", "head\nm", "wall\nm", "volume\nhm³", "area\nkm²", *_YIELD]
        show_table(f"Dams with the wall {direction}", headings, rows)


def _show_diversions(designs: list[dict[str, Any]]) -> None:
    columns = ("head_m", "pipe_km", "energy_gwh", "lcoe_usd_kwh")
    rows = [
        [_verdict(row), str(row["intake_site_id"]), *(_figure(row[name]) for name in columns)]
        for row in designs
    ]
    if rows:
        headings = ["outcome", "intake", "head\nm", "pipe\nkm", *_YIELD]
        show_table("Diversions", headings, rows)


def _show_costs(designs: list[dict[str, Any]]) -> None:
    designs = [row for row in designs if not math.isnan(row["lcoe_usd_kwh"])][:4]
    if not designs:
        return
    items = [name for name in designs[0] if name.endswith("_usd")]
    rows = [
        [item.removesuffix("_usd").replace("_", " "), *(_figure(d[item] / 1e6) for d in designs)]
        for item in items
        if any(row[item] for row in designs)
    ]
    headings = [f"{row['wall_direction'] or ''} {row['kind']}".strip() for row in designs]
    show_table("Costs in million USD of 2020", ["item", *headings], rows)


def _verdict(row: dict[str, Any]) -> str:
    offered = "plant" if row["selected"] else "candidate" if row["candidate"] else "feasible"
    return "too expensive" if row["outcome"] == "too_expensive" else row["why_not"] or offered


@app.command()
def retrofit(
    study: StudyFile,
    output: Output = None,
    settings: Set = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
) -> None:
    """Price turbines for existing dams that have none."""
    found = hydrodask.retrofit(study, **common(output, settings, workers, scheduler, cluster))
    summary, dams = found.summary, found.dams
    outcomes = [
        [name.replace("_", " "), f"{count:,}"] for name, count in summary["outcomes"].items()
    ]
    title = f"{summary['name']}: {summary['dams']:,} dams on the DEM"
    show_table(title, ["outcome", "dams"], outcomes)
    columns = ["head_m", "mean_flow_m3s", "capacity_mw", "energy_gwh", "lcoe_usd_kwh"]
    largest = dams[dams["outcome"] == "feasible"].nlargest(MOST_DAMS_SHOWN, "energy_gwh")
    rows = [
        [(row["name"] or row["dam_id"]) + ("" if row["height_known"] else " (height drawn)")]
        + [_figure(row[name]) for name in columns]
        for row in largest.to_dict("records")
    ]
    if rows:
        show_table("The largest", ["dam", "head m", "m³/s", "MW", "GWh/yr", "USD/kWh"], rows)
    for name in ("feasible", "profitable"):
        median, low, high = (_figure(summary[f"{name}_gwh{end}"]) for end in ("", "_low", "_high"))
        spread = f" (95 % interval {low} to {high})" if summary["unknown_heights"] else ""
        say(f"{name.capitalize()}: {median} GWh/yr{spread}")
    _say_missing(summary["missing_layers"])
    say(f"The table is in {found.path}/retrofit.csv")


def _say_missing(layers: list[str]) -> None:
    if layers:
        say(f"Missing layers, which cost and exclude nothing: {', '.join(layers)}")


def _figure(value: float | None) -> str:
    """To three significant digits, or whole."""
    if value is None or math.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
