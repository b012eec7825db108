"""Synthetic data in each service's layout. `varied` changes what is not known for sure.

The addresses are written out here, apart from the product's, so that a slip in either shows.
"""

import io
import json
import math
import tempfile
import zipfile
from functools import cache
from pathlib import Path

import geopandas as gpd
import numcodecs
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import rasterio
import shapely
from affine import Affine
from shapely import LineString, MultiLineString, Point, box

GEOGLOWS = "geoglows-v2.s3.us-west-2.amazonaws.com"
OVERTURE = "overturemaps-us-west-2.s3.us-west-2.amazonaws.com"
STAC = "stac.overturemaps.org"
OLD, LATEST = "2026-10-21.0", "2026-11-18.0"
DAYS = pd.date_range("2023-01-01", "2025-01-10")
FIRST_CHUNK_DAYS = 731
BANFF = -115.6, 51.2


def wrapped(shape):
    return shapely.transform(shape, lambda xy: np.c_[(xy[:, 0] + 180) % 360 - 180, xy[:, 1]])


def tiff(shape, transform, dtype, parts, overviews=(), **options):
    """A sparse, tiled GeoTIFF with `{(row, col): values}` in it."""
    options = {"tiled": True, "compress": "deflate", "zlevel": 1, "sparse_ok": True} | options
    with rasterio.MemoryFile() as memory:
        with memory.open(
            "GTiff", *shape[::-1], 1, "EPSG:4326", transform, dtype, **options
        ) as file:
            for (row, col), values in parts.items():
                window = (row, row + values.shape[0]), (col, col + values.shape[1])
                file.write(values.astype(dtype), 1, window=window)
            if overviews:
                file.build_overviews(overviews)
        return memory.read()


def corner(lon, lat):
    lon = (lon + 180) % 360 - 180
    return f"{'NS'[lat < 0]}{abs(lat):02}", f"{'EW'[lon < 0]}{abs(lon):03}"


def copernicus(tiles, height_m, rows=1200, cols=1200):
    """Cell centres lie on whole degrees. `height_m` takes a row of lon and a column of lat."""
    files = {}
    for lon, lat in tiles:
        name = "Copernicus_DSM_COG_30_{}_00_{}_00_DEM".format(*corner(lon, lat))
        values = height_m(lon + np.arange(cols) / cols, lat + 1 - np.arange(rows)[:, None] / rows)
        west, north = (lon + 180) % 360 - 180 - 0.5 / cols, lat + 1 + 0.5 / rows
        transform = Affine(1 / cols, 0, west, 0, -1 / rows, north)
        data = tiff(values.shape, transform, "float32", {(0, 0): values})
        files[f"copernicus-dem-90m.s3.amazonaws.com/{name}/{name}.tif"] = data
    return files


def worldcover_key(lon, lat):
    name = f"ESA_WorldCover_10m_2021_v200_{''.join(corner(lon, lat))}_Map.tif"
    return f"esa-worldcover.s3.eu-central-1.amazonaws.com/v200/2021/map/{name}"


def worldcover(tiles, side=1800):
    """Trees and grass, in cells that are coarser than the real ones."""
    values = np.random.default_rng(0).choice(np.uint8([10, 30]), (side, side))
    return {
        worldcover_key(lon, lat): tiff(
            values.shape,
            Affine(3 / side, 0, (lon + 180) % 360 - 180, 0, -3 / side, lat + 3),
            "uint8",
            {(0, 0): values},
            nodata=0,
        )
        for lon, lat in {(lon // 3 * 3, lat // 3 * 3) for lon, lat in tiles}
    }


def ghs_pop(lon, lat, varied):
    """The globe in cells of 30″, with about one person a cell within 3° of a place."""
    step, rng = 0.0083333333, np.random.default_rng(0)
    transform, shape = Affine(step, 0, -180.00792, 0, -step, 89.09958), (21384, 43202)
    col, row = map(int, ~transform @ (lon, lat))
    spans = [(max(c - 360, 0), min(c + 360, shape[1])) for c in (col, col - 43200)]
    parts = {(row - 360, a): rng.uniform(0.99, 1.01, (720, b - a)) for a, b in spans if a < b}
    options = {"bigtiff": "yes", "blockxsize": 128, "blockysize": 128}
    data = tiff(shape, transform, "float64", parts, nodata=-200 if varied else None, **options)
    folder = "jrc-ghsl.s3.eu-central-1.amazonaws.com/ghs-pop/r2023a/4326/3asec/2020"
    return {f"{folder}/GHS_POP_E2020_GLOBE_R2023A_4326_3ss_V1_0.tif": data}


def geoglows_lines(vpu, reaches, varied):
    """`reaches` has LINKNO, DSLINKNO, DSContArea and lines in lon/lat."""
    points = np.unique(np.round(reaches.get_coordinates().to_numpy() * 4) / 4, axis=0)
    cells = pd.DataFrame({"LINKNO": 0, "lon": points[:, 0] % 360 if varied else points[:, 0]})
    with tempfile.TemporaryDirectory() as folder:
        options = {"layer": "lines", "SPATIAL_INDEX": "NO"} if varied else {}
        path = Path(folder, f"streams_{vpu}.gpkg")
        reaches.to_crs(4326 if varied else 3857).to_file(path, **options)
        lines = path.read_bytes()
    weights = cells.assign(lat=points[:, 1], area_sqm=1e6).to_csv(index=False).encode()
    return {
        f"{GEOGLOWS}/hydrography/vpu={vpu}/streams_{vpu}.gpkg": lines,
        f"{GEOGLOWS}/routing-configs/vpu={vpu}/weight_era5_721x1440.csv": weights,
    }


def geoglows_flow(series, varied, days=DAYS, first_chunk_days=FIRST_CHUNK_DAYS, others=3000):
    """`series` has each reach's daily flow. They are scattered among other reaches."""
    rng = np.random.default_rng(0)
    ids = rng.permutation([*series, *range(110_000_000, 110_000_000 + others)])
    noise = rng.random(len(days), np.float32)
    flow = np.column_stack([series.get(reach, noise) for reach in ids]).astype("<f4")
    codec = numcodecs.Blosc("lz4" if varied else "zstd", 1)
    unit = "h" if varied else "s"
    time = (days - pd.Timestamp("1940-01-01")) // pd.Timedelta(1, unit)
    units = f"{'hours' if varied else 'seconds'} since 1940-01-01"
    arrays = {
        "Q": (flow, (first_chunk_days, 50), ["time", "river_id"], {"units": "m3 s-1"}),
        "time": (time.to_numpy("<f8" if varied else "<i8"), (500,), ["time"], {"units": units}),
        "river_id": (ids.astype("<i4" if varied else "<i8"), (1024,), ["river_id"], {}),
    }
    store, files = f"{GEOGLOWS}/retrospective/daily.zarr", {}
    metadata = {".zgroup": {"zarr_format": 2}, ".zattrs": {"license": "CC BY-NC-SA 4.0"}}
    for name, (values, chunks, dimensions, attributes) in arrays.items():
        metadata[f"{name}/.zattrs"] = {"_ARRAY_DIMENSIONS": dimensions, **attributes}
        metadata[f"{name}/.zarray"] = {
            "zarr_format": 2,
            "order": "C",
            "filters": None,
            "shape": values.shape,
            "chunks": chunks,
            "dtype": values.dtype.str,
            "compressor": codec.get_config(),
            "fill_value": "NaN" if name == "Q" and not varied else None,
        }
        padded = np.pad(values, [(0, -n % c) for n, c in zip(values.shape, chunks, strict=True)])
        for index in np.ndindex(*np.floor_divide(padded.shape, chunks)):
            part = padded[
                tuple(slice(i * c, i * c + c) for i, c in zip(index, chunks, strict=True))
            ]
            files[f"{store}/{name}/{'.'.join(map(str, index))}"] = codec.encode(part.copy())
    consolidated = {"metadata": metadata, "zarr_consolidated_format": 1}
    return files | {f"{store}/.zmetadata": json.dumps(consolidated).encode()}


def parquet(table, **options):
    pq.write_table(table, stream := io.BytesIO(), compression="zstd", **options)
    return stream.getvalue()


def overture(features, varied):
    """`features` has rows of (subtype, class, name, shape, tags) by type, for two releases."""
    edge = pa.float64() if varied else pa.float32()
    fields = [
        *((name, pa.string()) for name in ("id", "subtype", "class")),
        ("geometry", pa.binary()),
        ("bbox", pa.struct([(name, edge) for name in ("xmin", "xmax", "ymin", "ymax")])),
        ("names", pa.struct([("primary", pa.string()), ("rules", pa.string())])),
        ("source_tags", pa.map_(pa.string(), pa.string())),
    ]
    schema, rng = pa.schema(fields[:: -1 if varied else 1]), np.random.default_rng(0)
    edges = ("xmin", "ymin", "xmax", "ymax")
    files, items = {}, []
    for kind, near in features.items():
        far = [
            (*near[0][:2], "far", Point(x, -70).buffer(rng.uniform(0.1, 0.2), 64), {})
            for x in np.linspace(-179, 179, 180)
        ]
        for number, rows in enumerate([far[:5], far[5:10], [*near, *far[10:]]]):
            records = [
                {"id": f"{name}{at}", "subtype": subtype, "class": class_, "geometry": shape.wkb}
                | {"bbox": dict(zip(edges, shape.bounds, strict=True))}
                | {"names": name and {"primary": name}, "source_tags": list(tags.items()) or None}
                for at, (subtype, class_, name, shape, tags) in enumerate(rows)
            ]
            data = parquet(pa.Table.from_pylist(records, schema), row_group_size=20)
            for release in (OLD, LATEST):
                name = f"part-{number:05}-{release[5:7]}ab-c000.zstd.parquet"
                key = f"{OVERTURE}/release/{release}/theme=base/type={kind}/{name}"
                files[key] = data
                bounds = shapely.total_bounds([row[3] for row in rows])
                href = f"https://{key.replace('=', '%3D') if varied else key}"
                items.append(
                    {"collection": None if varied else kind, "assets": {"aws": {"href": href}}}
                    | {"bbox": dict(zip(edges, bounds, strict=True))}
                )
    for release in (OLD, LATEST):
        own = [item for item in items if release in item["assets"]["aws"]["href"]]
        files[f"{STAC}/{release}/collections.parquet"] = parquet(pa.Table.from_pylist(own))
    links = [{"rel": "child", "href": f"./{release}/catalog.json"} for release in (OLD, LATEST)]
    return files | {f"{STAC}/catalog.json": json.dumps({"latest": LATEST, "links": links}).encode()}


def zipped(frames, folder=""):
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(data := io.BytesIO(), "w") as z:
        for name, columns in frames.items():
            gpd.GeoDataFrame(columns, crs=4326).to_file(Path(scratch, f"{name}.shp"))
        for path in Path(scratch).iterdir():
            z.write(path, folder + path.name)
    return data.getvalue()


def layers(lon, lat, tiles, varied=False):
    """Every source but terrain, rivers and flow, with its features around a place."""

    def near(west, south, east, north):
        return wrapped(box(lon + west, lat + south, lon + east, lat + north))

    line = wrapped(LineString([(lon - 0.2, lat + 0.5), (lon - 0.1, lat + 0.5)]))
    features = {
        "land_use": [
            ("protected", "national_park", "Park", near(-3, 0.04, -0.06, 3), {}),
            (
                "protected",
                "nature_reserve",
                "Ia",
                near(0.1, 0.1, 0.12, 0.12),
                {"protect_class": "1a"},
            ),
            ("protected", "forest", None, near(0.02, -0.1, 0.1, 0), {}),
            ("agriculture", "farmland", "Farm", near(0.02, -0.1, 0.1, 0), {}),
        ],
        "infrastructure": [
            ("power", "power_line", "Line", line, {"voltage": "400000;220000"}),
            ("power", "power_tower", "Tower", Point(lon - 0.01, lat), {}),
        ],
        "water": [
            ("water", "water", "Large", near(-0.5, -0.3, -0.2, -0.1), {}),
            ("lake", "lake", "Small", near(0.1, 0.05, 0.11, 0.06), {}),
            ("reservoir", "reservoir", "Built", near(0.15, 0.05, 0.16, 0.06), {}),
            ("reservoir", "basin", "Basin", near(0.17, 0.05, 0.18, 0.06), {}),
        ],
    }
    dams = {"GDW_ID": [1, 2], "DAM_HGT_M": [-99, 30], "LAT_DAM": 0}
    places = [near(0.1, -0.12, 0.11, -0.11), box(0, 0, 1, 1)]
    gdw = {
        "GDW_barriers_v1_0": dams | {"geometry": shapely.centroid(places)},
        "GDW_reservoirs_v1_0": dams | {"geometry": places},
    }
    land = [
        box(max(x - 5, -180), lat - 5, min(x + 5, 180), lat + 5)
        for x in (lon, lon - 360)[: 1 + (lon > 175)]
    ]
    countries = {"NAME": ["Here", "There"], "CONTINENT": "Synthetic", "ADM0_A3": ["HER", "THE"]}
    countries |= {"ISO_A3": "-99", "ISO_A3_EH": ["-99" if varied else "HER", "THE"]}
    countries |= {"geometry": [shapely.union_all(land), box(0, 0, 1, 1)]}
    gdp = [("Rich", "", 1), ("There", "THE", 900), ("None", "NON", None), ("Else", "ELS", 5)]
    signed = "s3-eu-west-1.amazonaws.com/pfigshare-u-files/47913754/GDW_v1_0_shp.zip"
    borders = "naturalearth.s3.amazonaws.com/5.1.1/10m_cultural/ne_10m_admin_0_countries.zip"
    return {
        **worldcover(tiles),
        **ghs_pop(lon, lat, varied),
        **overture(features, varied),
        "ndownloader.figshare.com/files/47913754": f"{'https:/' * varied}/{signed}?Expires=10",
        signed: zipped(gdw, "GDW_v1_0_shp/"),
        borders: zipped({"ne_10m_admin_0_countries": countries}, "folder/" * varied),
        "api.worldbank.org/v2/country/all/indicator/NY.GDP.PCAP.CD": [
            {"country": {"value": name}, "countryiso3code": code, "value": value}
            | {"date": "2025" if code == "HER" else "2024"}
            for name, code, value in [*gdp, ("Here, Republic of", "HER", 43000)]
        ],
    }


def valley(lon, lat, first_id):
    """A river that flows east through a place, with a creek, and a head that branches."""

    def line(*points):  # drawn from the lower end
        return LineString([(lon + x, lat + y) for x, y in points])

    fork = [line((-0.5, 0), (-0.52, 0.01)), line((-0.5, 0), (-0.6, 0)), line((-0.4, 0), (-0.5, 0))]
    rows = [
        (1, 2, 100, MultiLineString(fork)),
        (2, 3, 300, line((-0.1, 0), (-0.4, 0))),
        (3, 5, 500, line((0.05, 0), (-0.1, 0))),
        (4, 5, 10, line((0.05, 0), (0.04, 0.003), (0.04, 0.08))),
        (5, 6, 600, line((0.15, 0), (0.05, 0))),
        (6, None, 700, line((0.3, 0), (0.15, 0))),
    ]
    return gpd.GeoDataFrame(
        [
            (first_id + n, first_id + to if to else -1, km2 * 1e6, wrapped(s))
            for n, to, km2, s in rows
        ],
        columns=["LINKNO", "DSLINKNO", "DSContArea", "geometry"],
        crs=4326,
    )


def flow_m3s(reach_id):
    return (reach_id % 100 * (2 + np.sin(np.arange(len(DAYS)) / 58))).astype("f4")


@cache
def world(lon=BANFF[0], lat=BANFF[1], vpu=706, varied=False):
    """All services. Reaches 1 to 6 pass the place, and VPU 704's 11 to 16 lie 0.7° north."""
    rivers = {
        vpu: valley(lon, lat, 730_000_000),
        704: valley(BANFF[0], BANFF[1] + 0.7, 720_000_010),
    }
    tiles = {
        (math.floor(lon + x), math.floor(lat + y)) for x in (-0.9, 0, 0.6) for y in (-0.3, 0, 0.7)
    }
    files = copernicus(
        tiles,
        lambda x, y: 2000 - 900 * (x - lon) + 9000 * abs(y - lat),
        240,
        160 if varied else 240,
    )
    for number, reaches in rivers.items():
        files |= geoglows_lines(number, reaches, varied)
    ids = pd.concat(rivers.values())["LINKNO"]
    files |= geoglows_flow({reach: flow_m3s(reach) for reach in ids}, varied)
    return files | layers(lon, lat, tiles, varied)
