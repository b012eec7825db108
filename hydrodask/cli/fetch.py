"""The `hydrodask fetch` command."""

from typing import Annotated

from typer import Option

import hydrodask
from hydrodask.cli.show import say


def fetch(
    bbox: Annotated[
        tuple[float, float, float, float] | None,
        Option(metavar="W S E N", help="The box that gets sites, in degrees."),
    ] = None,
    outlet: Annotated[
        tuple[float, float] | None,
        Option(metavar="LON LAT", help="A place on a river: study its whole catchment."),
    ] = None,
    output: Annotated[str, Option(metavar="DIR", help="Folder for the data and study.toml.")] = ".",
    area_km2: Annotated[
        float | None, Option(metavar="KM2", help="What the outlet drains, to pick its river.")
    ] = None,
    start: Annotated[
        str | None, Option(metavar="DATE", help="First day of flow; by default 1979-01-01.")
    ] = None,
    end: Annotated[
        str | None, Option(metavar="DATE", help="Last day of flow; by default 2024-12-31.")
    ] = None,
    skip: Annotated[
        list[str] | None,
        Option(
            metavar="SOURCE",
            help="Leave out terrain, flow, land-cover, population, protected-areas, power-lines, "
            "lakes, dams, countries or gdp; repeatable.",
        ),
    ] = None,
    max_gb: Annotated[float, Option(metavar="GB", help="Refuse a larger download.")] = 10.0,
    mirror: Annotated[
        str | None, Option(metavar="URL", help="Read https://HOST/PATH as URL/HOST/PATH.")
    ] = None,
) -> None:
    """Download a region's open data, and write a study that runs on it."""
    study = hydrodask.fetch(
        bbox=bbox,
        outlet=outlet,
        output=output,
        area_km2=area_km2,
        start=start,
        end=end,
        skip=skip or (),
        max_gb=max_gb,
        mirror=mirror,
    )
    if study is None:
        say(f"The data is in {output}. Without terrain and flow there is no study file.")
        return
    say(
        "The flow is modelled by GEOGLOWS, and a gauge corrects it. Its licence is disputed, and "
        "may be non-commercial.\nThe parks are OpenStreetMap's, not the WDPA. "
        f"{study.with_name('sources.json')} has every licence and credit.\n"
        f"The study is ready: hydrodask run {study}"
    )
