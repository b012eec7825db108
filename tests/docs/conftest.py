from tests.rivers.report.conftest import browser  # noqa: F401
