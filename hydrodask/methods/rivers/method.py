"""The river method from end to end."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from distributed import Client

from hydrodask.config.loading import PathLike, Settings, StudyLike
from hydrodask.config.study import Study
from hydrodask.engine.cluster.connect import ClusterOptions
from hydrodask.engine.objects.study import open_study
from hydrodask.engine.output.finished import require_same_figures, require_same_run, stored_summary
from hydrodask.engine.workspace import Workspace, open_workspace
from hydrodask.methods.rivers.inputs.analysis_layers import open_analysis_layers
from hydrodask.methods.rivers.inputs.load_inputs import Inputs, open_inputs
from hydrodask.methods.rivers.precompile import search_compiling
from hydrodask.methods.rivers.report.geopackage import GEOPACKAGE, write_geopackage
from hydrodask.methods.rivers.report.page import REPORT_FILES, has_report, write_report
from hydrodask.methods.rivers.results import Results
from hydrodask.methods.rivers.stages.evaluate import evaluate_sites
from hydrodask.methods.rivers.stages.prepare import prepare_inputs
from hydrodask.methods.rivers.stages.select import select_plants
from hydrodask.methods.rivers.stages.tables import tabulate
from hydrodask.methods.rivers.summary import TABLES, Assessment, figures, run_files, summarise
from hydrodask.viz.page import ReportSection


def assess(work: Workspace, study: Study, inputs: Inputs) -> Assessment:
    """Do whichever stages the store lacks."""
    with work.timed("prepare"):
        prepared = prepare_inputs(work, study, inputs)
    with work.timed("evaluate"):
        candidates = evaluate_sites(work, study, prepared)
    with work.timed("select"):
        selection = select_plants(work, study, candidates)
    return Assessment(prepared, selection)


def run(
    study: StudyLike,
    *,
    output: PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    scheduler: str | Client | None = None,
    cluster: PathLike | None = None,
) -> Results:
    """Find, price and select the plants of a study. Finished work is reused.

    Args:
        study: The study: its file, a dict or a `Study`. In place of a path, those two take a
            DataArray, Dataset, GeoDataFrame, DataFrame or Series, and so does `settings`.
        output: The folder for the store and the results; by default `results/` beside the study
            file, or else in the working folder.
        settings: Values that override the study's, by dotted key: `{"costs.discount_rate": 0.07}`.
        workers: How many worker processes to start on this machine. By default the active Dask
            client is used. With none there is a worker for each core: a thread if the study is
            small, or else a process.
        scheduler: A running Dask scheduler to use instead: its address, or a `Client`.
        cluster: A cluster file, to start workers through a job queue instead.

    Returns:
        The sites, candidates, plants and totals, as written to `output`.

    Raises:
        InputError: A file or setting is wrong, or a result would replace a file of yours.
            Earlier results are left as they were.
        HydrodaskError: The folder is in use, the disk is full, or the workers failed.
    """
    cluster_options = ClusterOptions(workers, scheduler, cluster)
    loaded = open_study(study, settings, output, cluster_options)
    return run_study(loaded, output, cluster_options)


def run_study(study: Study, output: PathLike | None, cluster_options: ClusterOptions) -> Results:
    """Run a study that is loaded, replacing any finished run in its folder."""
    inputs = open_inputs(study)
    open_analysis_layers(study, inputs.layers.at_sites.countries)  # to fail before the long work
    with open_workspace(study, output, cluster_options) as work:
        work.manifest.require_writable(run_files(work, study))
        with search_compiling(study, cluster_options):
            done = assess(work, study, inputs)
        results = summarise(work, study, inputs, done.prepared, done.selection)
        work.store.prune()
        return results


def report_study(study: Study, output: PathLike | None, cluster_options: ClusterOptions) -> Results:
    """Write the report and GeoPackage of the finished run, or run the study if there is none."""
    inputs = open_inputs(study)
    with open_workspace(study, output, cluster_options, [GEOPACKAGE]) as work:
        results = AskedRun.open(work, study, inputs, report=True).report()
        work.store.prune()
        if not work.output.exists(GEOPACKAGE):
            write_geopackage(work.manifest, results)
        return results


@dataclass(frozen=True)
class AskedRun:
    """The run that a command asks about: the finished one, or the study's if there is none."""

    work: Workspace
    study: Study
    inputs: Inputs
    assessment: Assessment
    published: bool

    @classmethod
    def open(cls, work: Workspace, study: Study, inputs: Inputs, *, report: bool) -> Self:
        """Find the run, or raise `InputError` if it differs. `report`: one is to be written."""
        layers = open_analysis_layers(study, inputs.layers.at_sites.countries)
        identities = inputs.identities | layers.identities
        finished = require_same_run(work.output, "rivers", study, identities)
        published = bool(finished) and all(map(work.output.exists, TABLES))
        if report:  # which stands beside its own summary, under the study's name
            current = finished == stored_summary(work.output)
            published = published and current and finished["name"] == study.name
            work.manifest.require_writable(REPORT_FILES)
        if not published:
            work.manifest.require_writable(run_files(work, study))
        return cls(work, study, inputs, assess_again(work, study, inputs, finished), published)

    def publish(self) -> None:
        """Write the run's files, unless they are there."""
        if not self.published:
            done = self.assessment
            summarise(self.work, self.study, self.inputs, done.prepared, done.selection)

    def report(self, sections: Sequence[ReportSection] = ()) -> Results:
        """As `publish`, and write the report if it is missing or is to hold more `sections`."""
        work, study, done = self.work, self.study, self.assessment
        if not self.published:
            return summarise(work, study, self.inputs, done.prepared, done.selection, sections)
        results = Results(work.output.url)
        if sections or not has_report(work):
            tables = tabulate(work, study, done.prepared.flow, done.selection)
            write_report(work, study, done.prepared, tables, results, sections)
        return results


def assess_again(
    work: Workspace, study: Study, inputs: Inputs, finished: dict[str, Any]
) -> Assessment:
    """As `assess`, but it must give the figures of the summary `finished`, if there is one."""
    done = assess(work, study, inputs)
    if finished:
        require_same_figures(work.output, finished, figures(work, study, inputs, done))
    return done
