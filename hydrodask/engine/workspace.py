"""What every command works in: a locked output folder, its store, and a cluster."""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from hydrodask.config.base import declared_paths
from hydrodask.config.loading import PathLike, output_of
from hydrodask.config.study import Study
from hydrodask.core.console import warn
from hydrodask.core.errors import HydrodaskError
from hydrodask.core.wording import with_users_names
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.cluster.runner import Runner
from hydrodask.engine.output.manifest import Manifest
from hydrodask.engine.store.cache import Store
from hydrodask.engine.store.codec import Damaged
from hydrodask.engine.store.folder import Folder
from hydrodask.engine.store.lock import exclusive


@dataclass
class Workspace:
    """A command's output folder, store and runner, and the timings and warnings so far."""

    output: Folder
    manifest: Manifest
    store: Store
    runner: Runner
    seconds: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    quiet: bool = False  # warnings are kept, but not shown

    def warn(self, *messages: str) -> None:
        for message in map(with_users_names, messages):
            if message not in self.warnings:
                self.warnings.append(message)
                if not self.quiet:
                    warn(message)

    @contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        """Add to a stage's time. Waiting for the cluster to start is not counted."""
        start = time.perf_counter() - self.runner.startup_seconds
        yield
        spent = time.perf_counter() - self.runner.startup_seconds - start
        self.seconds[stage] = round(self.seconds.get(stage, 0) + spent, 3)


@contextmanager
def open_workspace(
    study: Study,
    output: PathLike | None,
    cluster_options: ClusterOptions,
    writes: Iterable[str] = (),
) -> Iterator[Workspace]:
    """Lock a study's output folder, and open its store and a runner for the cluster.

    Raises:
        InputError: A user's file has one of the names in `writes`.
        HydrodaskError: Another run is using the folder.
    """
    folder = Folder(output_of(study, output))
    with exclusive(folder) as require_lock:
        manifest = Manifest(folder, declared_paths(study), require_lock)
        manifest.require_writable(writes)
        store = Store(folder / "store", lambda name: manifest.is_input(f"store/{name}"))
        manifest.clear_staging()
        try:
            with Runner(cluster_options) as runner:
                yield Workspace(folder, manifest, store, runner)
        except Damaged as damage:
            require_lock()  # or the run that took over may have pruned the file
            inside = damage.args[0].removeprefix(f"{store.folder}/")
            store.discard(inside.partition("/")[0], inside)
            raise
        finally:
            with suppress(HydrodaskError):
                manifest.clear_staging()
