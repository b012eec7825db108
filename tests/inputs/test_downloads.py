"""Files as their publishers hand them out. All are made up, in the publishers' layouts."""

import shutil
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from hydrodask import InputError
from hydrodask.config.base import Features
from hydrodask.config.layers import CountryTable
from hydrodask.io.layers.areas import open_areas
from hydrodask.io.layers.countries import read_generation_gwh
from hydrodask.io.vector.vectors import open_vectors
from hydrodask.methods.rivers.inputs.dams import read_dams

WORLD = (-180, -90, 180, 90)


def shapes(geometry, **columns):
    return gpd.GeoDataFrame(columns, geometry=geometry, crs="EPSG:4326")


def park(lon):
    return shapes([shapely.box(lon, 0, lon + 1, 1)], IUCN_CAT=["II"], REP_AREA=[1.0])


def zipped(folder):
    return shutil.make_archive(str(folder), "zip", folder)


@pytest.mark.parametrize("form", ["geodatabase", "three zips"])
def test_the_wdpa_is_read_as_downloaded(tmp_path, form):
    (download := tmp_path / "WDPA_Public").mkdir()
    (download / "sources.csv").write_text("id\n1\n")
    point = shapes([shapely.Point(4.5, 0.5)], IUCN_CAT=["II"], REP_AREA=[100.0])
    if form == "geodatabase":
        for name, layer in (("poly", pd.concat([park(0), park(2)])), ("point", point)):
            layer.to_file(download / "WDPA.gdb", layer=f"WDPA_WDOECM_{name}", driver="OpenFileGDB")
    else:
        for number, layer in enumerate((park(0), park(2), point)):
            (part := tmp_path / f"shp_{number}").mkdir()
            layer.to_file(part / f"WDPA_shp-{'points' if number == 2 else 'polygons'}.shp")
            shutil.move(zipped(part), download)
    areas = open_areas(Features(path=zipped(download), where="IUCN_CAT = 'II'"))
    held = areas.hold(np.arange(5) + 0.5, np.full(5, 0.5))
    assert held.tolist() == [True, False, True, False, True]
    assert len(areas.files) == 1


def test_an_archive_of_several_things_or_none(tmp_path):
    (folder := tmp_path / "lakes/inner").mkdir(parents=True)
    for lon, name in enumerate(("lakes", "outlets")):
        park(lon).to_file(folder / f"{name}.shp")
    path = zipped(folder.parent)
    with pytest.raises(InputError, match='layer = "lakes"'):
        open_vectors(Features(path=path))
    assert open_vectors(Features(path=path, layer="outlets")).parts[0].bounds[0] == 1
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("notes.txt", "")
    with pytest.raises(InputError, match="Unzip it"):
        open_vectors(Features(path=path))


@pytest.mark.parametrize("name", ["p.tab", "p.sqlite", "p.gdb"])
def test_an_archive_of_another_format_or_of_a_geodatabases_files(tmp_path, name):
    (folder := tmp_path / "parks").mkdir()
    park(2).to_file(folder / name)
    path = zipped(folder / name if name == "p.gdb" else folder)
    assert open_vectors(Features(path=path)).parts[0].bounds[0] == pytest.approx(2)


def test_a_character_that_a_shapefile_cut_in_half(tmp_path):
    pd.concat([park(0), park(2)]).assign(NAME=["Forêt é", "Réserve"]).to_file(tmp_path / "p.shp")
    table = tmp_path / "p.dbf"
    table.write_bytes(table.read_bytes().replace(" é".encode(), b" \xc3 "))
    names = open_vectors(Features(path=str(tmp_path / "p.shp"))).near(WORLD)["NAME"]
    assert names.tolist() == ["Forêt ", "Réserve"]


@pytest.mark.parametrize("suffix", ["shp", "txt"])
def test_global_dam_watch(tmp_path, suffix):
    rows = pd.DataFrame(
        {
            "GDW_ID": [5, 6, 7, 8],
            "GRAND_ID": [9, 0, 0, 0],
            "TIMELINE": ["", "", "Modified", "Planned"],
            "POWER_MW": [30, -99, -99, -99],
            "MAIN_USE": ["", "", "Irrigation", ""],
            "LONG_RIV": 10.0,
            "LAT_RIV": [1.0, 2, 3, 4],
        }
    )
    path = tmp_path / f"barriers.{suffix}"
    if suffix == "txt":
        rows.to_csv(path, index=False)
    else:
        shapes(shapely.points(rows[["LONG_RIV", "LAT_RIV"]]), **rows).to_file(path)
    dams = read_dams(Features(path=str(path)))
    assert dams.rows["dam_id"].tolist() == ["5", "6", "7"]
    assert dams.rows["powered"].tolist() == [True, pd.NA, False]
    assert dams.not_standing == 1


def test_the_geopackage_of_the_nid(tmp_path):
    columns = {"nidId": ["A1", "A2"], "damHeight": 90.0, "nidHeight": 100.0, "drainageArea": 10.0}
    uses = ["Recreation;Hydroelectric", "Irrigation"]
    shapes(shapely.points([1, 2], 1), **columns, purposeIds=uses).to_file(tmp_path / "n.gpkg")
    dams = read_dams(Features(path=str(tmp_path / "n.gpkg"))).rows
    assert dams.loc[0, ["height_m", "drainage_km2"]].tolist() == pytest.approx([30.48, 25.9], 1e-3)
    assert dams["powered"].tolist() == [True, False]


@pytest.mark.parametrize(
    ("header", "adds_up"),
    [
        ("Other renewables,Hydropower,Gas,Coal", True),
        ("Fossil fuels,Nuclear,Renewables", True),
        ("hydro_generation__twh,gas_generation__twh,coal_generation__twh", True),
        ("Renewables,Hydropower,Gas,Coal", False),
        ("Other renewables including bioenergy,Bioenergy,Gas,Coal", False),
        ("Oil,Gas,Coal", False),
        ("Solar,Wind,Hydropower", False),
        ("Population,Hydropower,Gas,Coal", False),
    ],
)
def test_electricity_by_source(tmp_path, header, adds_up):
    count = header.count(",") + 1
    (tmp_path / "e.csv").write_text(f"Entity,Code,Year,{header}\nPeru,PER,2020{',2' * count}\n")
    source = CountryTable(path=str(tmp_path / "e.csv"), units="TWh")
    if adds_up:
        assert read_generation_gwh(source).rows["value"].item() == 2000 * count
    else:
        with pytest.raises(InputError, match="variable"):
            read_generation_gwh(source)
