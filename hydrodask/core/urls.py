"""How URLs are opened, be they of a study or of its inputs."""

from typing import Any


def is_http(path: str) -> bool:
    return path.startswith(("http://", "https://"))


def storage_options(url: str) -> dict[str, Any]:
    """Return fsspec's options. Unasked, aiohttp ignores HTTP_PROXY, HTTPS_PROXY and NO_PROXY."""
    return {"client_kwargs": {"trust_env": True}} if is_http(url) else {}
