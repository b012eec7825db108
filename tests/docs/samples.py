"""Run every method, preset and command on small studies, and list the columns that come of it."""

import re
from collections import defaultdict
from pathlib import Path

import geopandas as gpd
import pandas as pd
import xarray as xr

import hydrodask
from hydrodask import analysis
from hydrodask.config.preset_files import preset_names
from tests.api.fetch import services
from tests.api.fetch.server import serve
from tests.compat import surface, synthetic_inputs

# Names that vary, and what the declarations call them.
VARYING = {
    r"energy_\d\d_gwh": "energy_<month>_gwh",
    r"head_\d+km_m": "head_<radius>km_m",
    r"\d+-(dam|diversion)": "<plant>",
    r"(costs|grid)\.\w+": "<key>",
}
# Files that several methods write.
OF_A_METHOD = ("summary.json", "sweep.csv", "sweep()")


def names_in(content):
    if isinstance(content, xr.Dataset):
        return set(content.variables)
    if isinstance(content, pd.DataFrame):
        names = {*content.columns, *(f"attrs.{name}" for name in content.attrs)}
    else:
        names = {*content, *(f"flow_error.{key}" for key in content.get("flow_error", ()))}
    for pattern, declared in VARYING.items():
        names = {declared if re.fullmatch(pattern, name) else name for name in names}
    return names - {"flow_error"}


class Samples:
    """`found` has for each file or return value the set of names in each sample of it."""

    def __init__(self):
        self.found = defaultdict(list)

    def add(self, label, content, method="rivers"):
        label = f"{method} {label}" if label in OF_A_METHOD else label
        self.found[label].append(names_in(content))

    def add_files(self, output, method="rivers"):
        for path in [*Path(output).iterdir(), *Path(output).glob("analyses/*")]:
            name = path.relative_to(output).as_posix()
            if path.suffix == ".zarr":
                self.add(name, xr.open_zarr(path, consolidated=False))
            elif path.is_file() and name[0] != "." and path.suffix not in (".html", ".svg", ".png"):
                layers = surface.read(path)
                assert layers, f"{name} is of a new kind"
                for layer, content in layers.items():
                    self.add(f"{name} {layer}".strip(), content, method)


def rivers(samples, folder, client):
    """Every command under both design models, and a run and prices under the other presets."""
    synthetic_inputs.write_rivers(folder)
    study = folder / "study.toml"
    for preset in preset_names():
        output = folder / preset
        options = {"output": output, "scheduler": client, "settings": {"preset": preset}}
        results = hydrodask.report(study, **options)
        designs = pd.read_csv(folder / "designs.csv")
        priced = hydrodask.price(designs, folder / "gauge.csv", preset=preset)
        samples.add("price()", priced.drop(columns=designs.columns))
        if preset in ("paper", "engineered"):
            _ask(samples, study, results, options)
        samples.add_files(output)
    options = {"output": folder / "paper", "scheduler": client}
    _sweep(samples, study, "rivers", "costs.discount_rate", options)


def _sweep(samples, study, method, key, options):
    for asked in ({"vary": {key: [0.1]}}, {"analysis": "costs"}):
        samples.add("sweep()", hydrodask.sweep(study, **asked, **options), method)
        samples.add_files(options["output"], method)


def _ask(samples, study, results, options):
    dam = results.candidates.query("kind == 'dam'").iloc[0]
    for label, crest in (("explain()", None), ("explain(crest)", dam["elevation_m"] + 30)):
        answer = hydrodask.explain(study, (dam["lon"], dam["lat"]), crest=crest, **options)
        samples.add(f"{label}.summary", answer.summary)
        samples.add("explain().designs", answer.designs)
    samples.add("check()", hydrodask.check(study, settings=options["settings"]))
    sites = hydrodask.prepare(study, **options)
    samples.add("prepare()", sites.compute(scheduler="synchronous"))
    candidates = hydrodask.evaluate(sites)
    samples.add("evaluate()", candidates.compute(scheduler="synchronous"))
    samples.add("select()", hydrodask.select(candidates))
    samples.add("sweep()", hydrodask.sweep(study, {"costs.discount_rate": [0.1]}, **options))
    samples.add("generation.nc", hydrodask.generation(study, **options))
    hydrodask.portfolio(study, frontier="capital", points=2, **options)
    hydrodask.retrofit(study, **options)
    engineered = options["settings"]["preset"] == "engineered"
    for name in filter(str.islower, analysis.__all__):
        if not (engineered and name == "corrected_costs"):
            samples.add(f"analysis.{name}()", getattr(analysis, name)(results).table)
    for by in ("continent", "kind"):
        table = analysis.supply_curves(results, by).table
        samples.add("analysis.supply_curves()", table)


def fetched(samples, folder, client):
    """A study with credits, a gauge on each of its reaches, and none of the analyses' layers."""
    with serve(services.world()) as server:
        study = hydrodask.fetch(outlet=(-115.35, 51.2), output=folder, mirror=server.url)
    reaches = gpd.read_file(folder / "rivers.gpkg")
    gauges = []
    for reach in reaches.itertuples():
        flow = pd.Series(services.flow_m3s(reach.reach_id), services.DAYS, name="flow_m3s")
        flow.rename_axis("date").to_csv(path := folder / f"{reach.reach_id}.csv")
        lon, lat = reach.geometry.interpolate(0.5, normalized=True).coords[0]
        gauges.append({"path": str(path), "lon": lon, "lat": lat, "area_km2": reach.drainage_km2})
    settings = {"preset": "paper", "discharge.gauges": gauges}
    samples.add_files(hydrodask.run(study, settings=settings, scheduler=client).path)


def glaciers(samples, folder, client):
    synthetic_inputs.write_glaciers(folder)
    study, options = folder / "study.toml", {"output": folder / "results", "scheduler": client}
    options["settings"] = {"layers.electricity_generation": "electricity.csv"}
    samples.add("check()", hydrodask.check(study))
    hydrodask.glaciers(study, **options)
    _sweep(samples, study, "glaciers", "costs.discount_rate", options)


def grid(samples, folder, client):
    """From climate into netCDF, and from that run's runoff into Zarr."""
    synthetic_inputs.write_grid(folder)
    (folder / "hydro.csv").write_text("country,energy_gwh\nWestland,300\nEastland,20\n")
    study = folder / "study.toml"
    samples.add("check()", hydrodask.check(study))
    from_runoff = {"grid.climate": None, "grid.runoff": "climate/runoff.nc", "grid.format": "zarr"}
    generation = {"layers.hydro_generation": "hydro.csv"}
    for name, settings in (("climate", generation), ("runoff", from_runoff)):
        options = {"output": folder / name, "scheduler": client, "settings": settings}
        hydrodask.grid(study, **options)
        _sweep(samples, study, "grid", "grid.cutoff_usd_kwh", options)


STUDIES = (rivers, fetched, glaciers, grid)
