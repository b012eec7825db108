"""Progress, logs and warnings: through `logging` and `warnings`, or a command's standard error."""

import codecs
import ctypes
import io
import logging
import os
import sys
import threading
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from rich import progress
from rich.console import Console

from hydrodask.core import wording
from hydrodask.core.errors import HydrodaskWarning

REFRESHES_A_SECOND = 4
_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep

# No markup: names from users' files are shown as they are.
console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)


_IN_ASCII = str.maketrans({"″": '"', "′": "'", "×": "x", "±": "+/-", "–": "-", "−": "-", "°": ""})


def spell_in_ascii_if_need_be() -> None:
    """Keep a character that the output's encoding lacks, as cp1252 lacks ″, from being an error."""
    codecs.register_error("hydrodask-ascii", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="hydrodask-ascii")


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = unicodedata.normalize("NFKD", error.object[error.start : error.end].translate(_IN_ASCII))
    letters = "".join(letter for letter in text if not unicodedata.combining(letter))
    return letters.encode("ascii", "replace").decode(), error.end


@contextmanager
def as_command() -> Iterator[None]:
    """Print every message on standard error, and let messages name flags."""
    before, wording.on_command_line = wording.on_command_line, True
    try:
        yield
    finally:
        wording.on_command_line = before


def inform(message: str, level: int = logging.INFO) -> None:
    if wording.on_command_line:
        console.print(message)
    else:
        logging.getLogger("hydrodask").log(level, wording.for_reader(message))


def warn(message: str) -> None:
    if wording.on_command_line:
        console.print(f"warning: {message}", style="yellow")
        return
    # The warning is to point at the user's call.
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(wording.for_reader(message), HydrodaskWarning, stacklevel=level)


class _NotebookProgress(progress.Progress):
    """Bars in one output of a notebook. rich's own need ipywidgets, and warn without end if not."""

    _output: Any = None
    _drawn_at = 0.0

    def start(self) -> None:
        pass

    def stop(self) -> None:
        self.refresh()

    def advance(self, task_id: progress.TaskID, advance: float = 1) -> None:
        super().advance(task_id, advance)
        if self.get_time() > self._drawn_at + 1 / REFRESHES_A_SECOND:
            self.refresh()

    def refresh(self) -> None:
        self._drawn_at, bars = self.get_time(), self.make_tasks_table(self.tasks)
        if self._output:
            self._output.update(bars)
        else:
            self._output = import_module("IPython.display").display(bars, display_id=True)


def progress_bars(*columns: progress.ProgressColumn) -> progress.Progress:
    """Return a display of progress, which shows nothing if Dask's configuration turns it off."""
    import dask.config  # slow to import, and `--help` has no need of it

    shown = dask.config.get("hydrodask.progress", True)
    kind = _NotebookProgress if shown and console.is_jupyter else progress.Progress
    return kind(*columns, console=console, refresh_per_second=REFRESHES_A_SECOND, disable=not shown)


@contextmanager
def progress_bar(label: str, total: int) -> Iterator[Callable[[], None]]:
    """Show a progress bar, and yield the function to call as each of `total` steps ends."""
    columns = (
        progress.TextColumn("{task.description:<22}", markup=False),
        progress.BarColumn(bar_width=30),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
    )
    logging.getLogger("hydrodask").info("%s: %d task(s)", label, total)
    with progress_bars(*columns) as bars:
        task = bars.add_task(label, total=total)
        yield lambda: bars.advance(task)


class _MutedStdout:
    """While any thread is inside, what is written to the process's standard output is dropped.

    That is the only way to quiet a C library that prints whatever its options say.
    """

    def __init__(self) -> None:
        self._lock, self._inside, self._saved = threading.Lock(), 0, -1

    def __enter__(self) -> None:
        with self._lock:
            self._inside += 1
            if self._inside == 1 and sys.__stdout__ and not sys.__stdout__.closed:
                sys.__stdout__.flush()
                self._saved = os.dup(1)
                with open(os.devnull, "wb") as nowhere:
                    os.dup2(nowhere.fileno(), 1)

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside and self._saved >= 0:
                ctypes.CDLL("ucrtbase" if os.name == "nt" else None).fflush(None)
                os.dup2(self._saved, 1)
                os.close(self._saved)
                self._saved = -1


muted_stdout = _MutedStdout()
