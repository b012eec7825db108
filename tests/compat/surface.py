"""Describe the public surface of whichever hydrodask is imported, as plain JSON values."""

import contextlib
import inspect
import io
import json
import sys
import typing
from unittest import mock

import geopandas as gpd
import pandas as pd
import pyogrio
import typer
import xarray as xr
from pydantic import BaseModel

import hydrodask
from hydrodask import analysis, cli
from hydrodask.config.cluster import ClusterFile
from hydrodask.config.study import Study

# Each method, and the function that runs it.
METHODS = {"rivers": "run", "glaciers": "glaciers", "grid": "grid"}
PRESETS = ("paper", "authors-code", "corrected", "glaciers")
_VARIED = {
    "rivers": "costs.discount_rate",
    "glaciers": "costs.discount_rate",
    "grid": "grid.cutoff_usd_kwh",
}


def names():
    """The public names, and the base classes of the errors, by which programs catch them."""
    found = {module.__name__: sorted(module.__all__) for module in (hydrodask, analysis)}
    for error in (hydrodask.HydrodaskError, hydrodask.InputError):
        found[f"{error.__name__} is"] = [base.__name__ for base in error.__mro__]
    return found


def signatures():
    """The arguments of each public function, and of `Results`, which opens a folder."""
    public = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in (hydrodask, analysis)
        for name in module.__all__
    }
    return {
        name: arguments(value)
        for name, value in sorted(public.items())
        if callable(value) and (not inspect.isclass(value) or name == "hydrodask.Results")
    }


def arguments(function):
    """In order. One that is required has no `default`."""
    return {
        name: {"kind": given.kind.name}
        | ({} if given.default is given.empty else {"default": repr(given.default)})
        for name, given in inspect.signature(function).parameters.items()
    }


def commands():
    """Each command's arguments (by position) and flags. The program's own are under ''."""
    program = typer.main.get_command(cli.app)
    found = {}
    for name, command in {"": program, **program.commands}.items():
        found[name], position = {}, 0
        for given in command.params:
            labels = [*given.opts, *given.secondary_opts]
            if given.param_type_name == "argument":
                position += 1
                labels = [f"argument {position}"]
            found[name] |= {
                label: {
                    "values": 0 if getattr(given, "is_flag", False) else given.nargs,
                    "repeats": given.multiple,
                    "required": given.required,
                    "default": None if given.required else given.default,
                }
                for label in labels
            }
    return found


def file_keys():
    """Every dotted key of a study and of a cluster file; a choice is `key = value`."""
    models = {"study": Study, "cluster": ClusterFile}
    return {name: sorted(set(_keys_of(model, ""))) for name, model in models.items()}


def _keys_of(annotation, key):
    if typing.get_origin(annotation) is typing.Literal:
        yield from (f"{key} = {choice}" for choice in typing.get_args(annotation))
    elif inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            alias = field.validation_alias  # a renamed key may live on as one
            for spelling in () if field.exclude else getattr(alias, "choices", [alias or name]):
                inner = f"{key}.{spelling}".lstrip(".")
                yield inner
                yield from _keys_of(field.annotation, inner)
    else:
        for part in typing.get_args(annotation):
            yield from _keys_of(part, key)


def outputs(method, folder, client):
    """Run all that a method offers on the study in `folder`, and list what comes of it.

    The lists hold the attributes, columns and keys of each object returned and each file written.
    """
    study, output = folder / "study.toml", folder / "surface"
    options = {"output": output, "scheduler": client}
    results = getattr(hydrodask, METHODS[method])(study, **options)
    found = dict(_contents("results", results)) | dict(_files("run", output))
    returned = {
        "check": hydrodask.check(study),
        "report": hydrodask.report(study, **options),
        "sweep": hydrodask.sweep(study, {_VARIED[method]: [0.05, 0.1]}, **options),
    }
    found |= _files("report and sweep", output, but=found["run: files"])
    if method == "rivers":
        before = _file_names(output)
        returned |= _river_answers(results, folder, options)
        found |= _files("other commands", output, but=before)
    for name, value in returned.items():
        found |= _contents(name, value)
    return {name: sorted(set(map(str, listed))) for name, listed in sorted(found.items())}


def _river_answers(results, folder, options):
    study, output = folder / "study.toml", options["output"]
    dam = results.candidates.query("kind == 'dam'").iloc[0]
    at, crest_m = (dam["lon"], dam["lat"]), dam["elevation_m"] + 30
    place = ["--output", output, "--scheduler", options["scheduler"].scheduler.address]
    explain = ["explain", study, "--at", *at, "--json", *place]
    answers = {
        f"analysis.{name}": getattr(analysis, name)(results)
        for name in analysis.__all__
        if name.islower()
    }
    answers |= {
        "open_results": hydrodask.open_results(output),
        "prepare": hydrodask.prepare(study, **options).compute(scheduler="synchronous"),
        "explain": hydrodask.explain(study, at, **options),
        "explain --json": json.loads(_printed(*explain)),
        "explain --json --crest": json.loads(_printed(*explain, "--crest", crest_m)),
        "retrofit": hydrodask.retrofit(study, **options),
        "generation": hydrodask.generation(study, **options),
        "portfolio": hydrodask.portfolio(study, frontier="capital", points=2, **options),
        "price": hydrodask.price(
            folder / "designs.csv", folder / "gauge.csv", output=output / "prices.csv"
        ),
    }
    optimal = {"settings": {"method.selection": "max-energy"}, "output": folder / "optimal"}
    answers["optimal selection"] = hydrodask.run(study, **options | optimal).summary
    return answers


def _printed(*words):
    with (
        mock.patch.object(sys, "argv", ["hydrodask", *map(str, words)]),
        contextlib.redirect_stdout(io.StringIO()) as printed,
    ):
        try:
            cli.main()
        except SystemExit as exit:
            if exit.code:
                raise
    return printed.getvalue()


def _contents(label, value):
    if isinstance(value, pd.DataFrame):
        yield label, [*value.columns, *(f"attrs.{name}" for name in value.attrs)]
    elif isinstance(value, xr.Dataset):
        shaped = (f"{name}({', '.join(array.dims)})" for name, array in value.variables.items())
        yield label, [*shaped, *(f"attrs.{name}" for name in value.attrs)]
    elif isinstance(value, dict):
        yield label, list(_json_keys(value))
    elif type(value).__module__.partition(".")[0] == "hydrodask":
        public = [name for name in dir(value) if name[0] != "_" or name.startswith("_repr_")]
        yield label, public
        for name in public:
            yield from _contents(f"{label}.{name}", getattr(value, name))


def _json_keys(value):
    for key, inner in value.items():
        yield key
        if key == "settings":  # its keys are the study's
            continue
        for item in inner if isinstance(inner, list) else [inner]:
            if isinstance(item, dict):
                yield from (f"{key}.{name}" for name in _json_keys(item))


def _file_names(output):
    paths = (path.relative_to(output) for path in output.rglob("*") if path.is_file())
    return [p.as_posix() for p in paths if p.parts[0] != "store" and p.parts[0][0] != "."]


def _files(label, output, but=()):
    new = [name for name in _file_names(output) if name not in but]
    yield f"{label}: files", new
    for name in new:
        for layer, content in read(output / name).items():
            yield from _contents(f"file {name} {layer}".strip(), content)


def read(path):
    """The tables, datasets or keys of a result file, by layer. Pages and pictures have none."""
    match path.suffix:
        case ".csv":
            return {"": pd.read_csv(path)}
        case ".parquet":
            return {"": (pd if path.stem == "measures" else gpd).read_parquet(path)}
        case ".json":
            return {"": json.loads(path.read_text("utf-8"))}
        case ".nc":
            return {"": xr.load_dataset(path)}
        case ".gpkg":
            return {name: gpd.read_file(path, layer=name) for name, _ in pyogrio.list_layers(path)}
    return {}
