"""Lists of dams and of power plants."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from hydrodask import InputError
from hydrodask.config.base import Features
from hydrodask.methods.rivers.inputs.dams import read_dams, read_power_plants
from hydrodask.methods.rivers.retrofit.merging import merge_dikes


def read(path, **options):
    return read_dams(Features(path=str(path), **options))


def from_text(tmp_path, text, **options):
    (tmp_path / "dams.csv").write_text(text)
    return read(tmp_path / "dams.csv", **options)


def test_the_national_inventory_of_washington(shared):
    rows = read(shared / "data/formats/nid_washington.csv").rows
    assert (len(rows), rows["powered"].sum(), rows["height_m"].count()) == (838, 86, 835)
    dams = merge_dikes(rows).set_index("dam_id")
    assert (len(dams), dams["powered"].sum()) == (810, 75)
    assert dams["height_m"].idxmax() == "WA00151"  # Mossyrock
    first = dams.loc["WA00443", ["lon", "lat", "height_m", "drainage_km2"]].tolist()
    assert first == pytest.approx([-119.564103, 48.786899, 20.4216, 6.47497])
    assert dams.loc["WA00151", "height_m"] == pytest.approx(184.7, abs=0.05)


def test_the_inventory_with_short_names_and_letters_for_purposes(shared):
    rows = read(shared / "data/sierra-nevada/dams_nid.csv").rows
    dams = merge_dikes(rows).set_index("name")
    assert (len(rows), len(dams)) == (128, 115)
    assert dams.loc["DON PEDRO MAIN", "height_m"] == pytest.approx(178.308)
    assert dams.loc[["DON PEDRO MAIN", "YOSEMITE, LAKE"], "powered"].tolist() == [True, False]


def test_the_world_resources_institutes_plants(shared):
    sierra, usa = (
        read_power_plants(Features(path=str(shared / "data" / name))).rows.set_index("name")
        for name in ("sierra-nevada/hydro_plants_wri.csv", "formats/wri_power_plants_usa_hydro.csv")
    )
    assert (len(sierra), len(usa)) == (37, 1452)
    assert sierra["capacity_mw"].sum() == pytest.approx(2335.1)
    assert sierra.loc["Kerckhoff", "generation_gwh"] == pytest.approx(139.579 / 6)  # a year lacks
    assert usa["capacity_mw"].sum() == pytest.approx(101_658.9)
    assert usa.loc["Grand Coulee"].tolist() == pytest.approx([-118.9773, 47.9575, 6809, 19_698.69])
    assert usa.loc["Bath County", "generation_gwh"] == pytest.approx(
        -6268.172 / 7
    )  # pumped storage


def test_the_national_file_opens_with_a_title_row(tmp_path):
    text = (
        "Data Last Updated:,2025-1-14\n"
        "Dam Name,NID ID,Latitude,Longitude,NID Height (Ft),Hydraulic Height (Ft),Purposes\n"
        "Alder,WA1,46.8,-122.3,100,50,Flood Risk Reduction;Hydroelectric\n"
        "Birch,WA2,46.9,-122.4,0,,Fish and Wildlife Pond\n"
        "Cedar,WA3,,,10,,Other\n"
    )
    found = from_text(tmp_path, text)
    assert (found.rows["powered"].tolist(), found.unplaced) == ([True, False], 1)
    np.testing.assert_allclose(found.rows["height_m"], [30.48, np.nan])
    picked = from_text(tmp_path, text, variable="Hydraulic Height (Ft)", where="Latitude < 46.85")
    assert picked.rows["height_m"].tolist() == pytest.approx([15.24])


def test_grand_and_goodd(tmp_path):
    points = shapely.points([10, 11, 12, 13], [45] * 4)
    grand = {
        "GRAND_ID": [1, 2, 3, 4],
        "DAM_HGT_M": [50, -99, 20, 30],
        "CATCH_SKM": [120, 30, -99, 1],
        "MAIN_USE": ["Irrigation", "Hydroelectricity", None, None],
        "USE_ELEC": ["Sec", None, None, None],
        "REM_YEAR": [-99, -99, -99, 2011],
    }
    gpd.GeoDataFrame(grand, geometry=points, crs=4326).to_crs(3035).to_file(tmp_path / "grand.shp")
    rows = read(tmp_path / "grand.shp").rows
    assert rows["powered"].tolist() == [True, True, pd.NA]
    expected = [[10, 50, 120], [11, np.nan, 30], [12, 20, np.nan]]
    np.testing.assert_allclose(rows[["lon", "height_m", "drainage_km2"]], expected)

    goodd = gpd.GeoDataFrame({"DAM_ID": [7, 8, 9, 10]}, geometry=points, crs=4326)
    goodd.to_file(tmp_path / "goodd.shp")
    rows = read(tmp_path / "goodd.shp", where="DAM_ID > 8").rows
    assert rows["dam_id"].tolist() == ["9", "10"]
    assert rows[["powered", "height_m"]].isna().all(axis=None)
    goodd.set_geometry(shapely.buffer(points, 0.1), crs=4326).to_file(tmp_path / "lakes.gpkg")
    with pytest.raises(InputError, match="layer of points"):
        read(tmp_path / "lakes.gpkg")


def test_only_an_id_that_can_be_one_dams_joins_its_rows(tmp_path):
    text = "id,lon,lat\n0,9,45\n0,9.01,45\n7,9,45\n7,9.01,45\n8,9,45\n8,10,45\n"
    dams = merge_dikes(from_text(tmp_path, text).rows)
    assert dams["dam_id"].tolist() == ["row 2", "row 3", "7", "row 6", "row 7"]


def test_projected_coordinates_and_named_units(tmp_path):
    text = "x,y,height\n500000,5200000,10\n500000,5200100,20\n"
    rows = from_text(tmp_path, text, crs="EPSG:32632", units="ft").rows
    assert rows.loc[0, ["lon", "height_m"]].tolist() == pytest.approx([9, 3.048])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2", "no longitude and latitude"),
        ("lon,lat\n37,-120", "'-120' in column 'lat' is not in degrees"),
        ("lon,lat,height\n1,2,30", "units of 'height'"),
        ("lon,lat,wall_height\n1,2,30", 'variable = "wall_height"'),
        ("lon,lat,height_m\n1,2,585", "over 400 m"),
        ("lon,lat,powered\n1,2,soon", "neither yes nor no"),
    ],
)
def test_what_cannot_be_known_is_not_guessed(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, text)
