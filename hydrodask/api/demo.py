"""Write the synthetic study, and run it as any other."""

import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import Any

from distributed import Client

from hydrodask.api.registry import SECTIONS, load_method
from hydrodask.config.loading import PathLike, Settings, make_study
from hydrodask.core.console import inform
from hydrodask.core.errors import InputError, suggestion
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.objects.study import open_study


def demo(
    output: PathLike | None = None,
    *,
    case: str = "rivers",
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> Any:
    """Write a small synthetic study that needs no download, and run it.

    Args:
        output: The folder for the study, whose results go into `results/` there. By default it is
            `hydrodask-demo`, or `hydrodask-demo-glaciers` and so on.
        case: The method: "rivers", "glaciers" or "grid".
        settings, workers, scheduler, cluster: As for `run`.

    Returns:
        The results of that method: `Results`, `GlacierResults` or `GridResults`.

    Raises:
        InputError: The case or a setting is wrong, or the folder holds other files of these names.
        HydrodaskError: The folder is in use, the disk is full, or the workers failed.
    """
    if case not in SECTIONS:
        raise InputError("--case", f"there is no case '{case}'", suggestion(case, SECTIONS))
    cluster_options = ClusterOptions(workers, scheduler, cluster)
    folder = Path(output or f"hydrodask-demo-{case}".removesuffix("-rivers"))
    with _compiling(case, folder, settings, cluster_options):
        write_region = import_module(f"hydrodask.api.synthetic.{case}").write_region
        file = write_study(folder, f"{case}.toml", write_region)
        study = open_study(file, settings, None, cluster_options)
        return load_method(case).run(study, None, cluster_options)


def _compiling(
    case: str, folder: Path, settings: Settings | None, cluster_options: ClusterOptions
) -> AbstractContextManager[None]:
    """Let the search of rivers compile while the mountains are made."""
    if case != "rivers":
        return nullcontext()
    from hydrodask.methods.rivers.precompile import search_compiling

    chosen = {key: value for key, value in (settings or {}).items() if key == "preset"}
    return search_compiling(make_study(chosen, str(folder / "study.toml")), cluster_options)


def write_study(folder: Path, template: str, write_files: Callable[[Path], None]) -> Path:
    """Write a demo's study file and inputs. No file that is already there is replaced."""
    study = folder / "study.toml"
    text = (files("hydrodask.api.synthetic") / template).read_text("utf-8")
    try:
        if os.path.lexists(study):
            if study.read_text("utf-8", "replace") != text:
                remedy = "Run it as any other study, or choose another --output."
                raise InputError(study, "it is there already, and is not the demo's own", remedy)
            return study
        inform(f"Writing a synthetic study into {folder}")
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".") as made:
            write_files(Path(made))
            names = os.listdir(made)
            if taken := [name for name in names if os.path.lexists(folder / name)]:
                raise InputError(folder, f"it already has a {taken[0]}", "Choose another --output.")
            for name in names:
                shutil.move(Path(made, name), folder)
        study.write_text(text, "utf-8")
    except OSError as error:
        cause = f"the demo cannot be written here: {error.strerror}"
        raise InputError(folder, cause, "Choose another folder with --output.") from error
    return study
