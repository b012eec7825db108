"""Open a study's files as a user would, into the objects that can stand for them."""

import tomllib

import geopandas as gpd
import pandas as pd
import rioxarray
import xarray as xr


def as_objects(study, **raster_options):
    """The study as a dict, in which each file is an object. Folders stay paths."""

    def opened(value):
        if isinstance(value, dict):
            return {key: opened(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(opened, value))
        if not (isinstance(value, str) and (path := study.parent / value).exists()):
            return value
        if path.suffix == ".tif":
            return rioxarray.open_rasterio(path, **raster_options)
        if path.suffix == ".nc":
            return xr.open_dataset(path, **raster_options)
        if path.suffix == ".csv":
            table = pd.read_csv(path, comment="#", keep_default_na=False)
            if table.columns[0] != "date":
                return table
            return pd.Series(table.iloc[:, 1].to_numpy(), pd.to_datetime(table["date"].to_numpy()))
        return path if path.is_dir() else gpd.read_file(path)

    return opened(tomllib.loads(study.read_text("utf-8")))
