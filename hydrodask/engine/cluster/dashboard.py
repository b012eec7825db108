"""Dask's dashboard, loaded when a browser first asks for it."""

from typing import Any

from distributed import Scheduler


class DashboardOnDemand:
    """Stands last among a scheduler's web applications, and puts the dashboard in its own place.

    Importing Bokeh takes as long as all the stages of a small study.
    """

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler

    def find_handler(self, request: Any, **options: Any) -> Any:
        from distributed.dashboard.scheduler import connect  # slow to import

        routes = self._scheduler.http_application
        routes.applications.remove(self)
        connect(routes, self._scheduler.http_server, self._scheduler)
        return routes.find_handler(request, **options)
