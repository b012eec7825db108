"""The base class of every method's results."""

import os
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from hydrodask.config.loading import PathLike
from hydrodask.engine.output.finished import read_summary
from hydrodask.engine.store.folder import Folder


@dataclass(repr=False, eq=False)
class BaseResults:
    """A finished run. Each method's subclass adds its tables.

    Attributes:
        path: The output folder.
        summary: The content of `summary.json`.
    """

    path: str
    summary: dict[str, Any]

    _method: ClassVar[str]
    _headline: ClassVar[str]  # for the repr: a format string, filled from the summary
    _lazy = False

    @classmethod
    def open(cls, path: PathLike, *, lazy: bool = False) -> Self:
        """Open the method's finished run. Its tables equal those that the run returned.

        Args:
            path: The output folder.
            lazy: Leave the large tables on disk, as for `open_results`.

        Returns:
            The results.

        Raises:
            InputError: The folder holds no finished run of this method.
        """
        results = cls.__new__(cls)  # the subclasses' constructors take different arguments
        results._lazy = lazy
        results._load(path)
        return results

    def __repr__(self) -> str:
        headline = self._headline.format_map(self.summary)
        return f"<{type(self).__name__} of {self.summary['name']!r}: {headline}>"

    def _load(self, path: PathLike) -> None:
        folder = Folder(os.fspath(path))
        self.path, self.summary = str(folder), read_summary(folder, self._method)
        self._read_tables(folder)

    def _read_tables(self, folder: Folder) -> None:
        """Set the subclass's attributes from the files in the output folder."""
        raise NotImplementedError
