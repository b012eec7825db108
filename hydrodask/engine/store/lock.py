"""One run at a time in an output folder."""

import json
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil

from hydrodask.core.errors import HydrodaskError, InputError
from hydrodask.engine.store.folder import Folder

LEASE = ".lease"
LEASE_SECONDS = 120
RENEW_SECONDS = 20


@contextmanager
def exclusive(folder: Folder) -> Iterator[None]:
    """Where it can, the system holds the lock, so a killed run leaves none behind."""
    if not folder.local:
        with _leased(folder):
            yield
        return
    try:
        os.makedirs(folder.path, exist_ok=True)
        descriptor = os.open(f"{folder.path}/.lock", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise _unwritable(folder, error) from error
    try:
        if _lock(descriptor, folder):
            yield
        else:
            with _leased(folder):
                yield
    finally:
        os.close(descriptor)


def _lock(descriptor: int, folder: Folder) -> bool:
    """False on a file system that has no locks, as on some clusters."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise _in_use(folder, "Wait for it to end") from None
    except OSError:
        return False
    return True


@contextmanager
def _leased(folder: Folder) -> Iterator[None]:
    """A file that says who is running, renewed for as long as they are."""
    holder = {"host": socket.gethostname(), "pid": os.getpid(), "run": uuid.uuid4().hex}
    path = f"{folder.path}/{LEASE}"

    def lease() -> bytes:
        return json.dumps(holder | {"until": time.time() + LEASE_SECONDS}).encode()

    def renew() -> None:
        while not finished.wait(RENEW_SECONDS):
            with suppress(HydrodaskError):
                folder.write(LEASE, lease())

    remedy = f"Wait for it to end (if it was killed, {LEASE_SECONDS // 60} minutes)"
    try:
        if (other := _holder(folder)) is not None:
            if _alive(other):
                raise _in_use(folder, remedy)
            folder.remove(LEASE)
        folder.fs.pipe_file(path, lease(), mode="create")
    except FileExistsError:
        raise _in_use(folder, remedy) from None
    except HydrodaskError:
        raise
    except Exception as error:  # each storage driver has errors of its own
        raise _unwritable(folder, error) from error
    if (_holder(folder) or {}).get("run") != holder["run"]:  # not every store can "create"
        raise _in_use(folder, remedy)
    finished = threading.Event()
    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    try:
        yield
    finally:
        finished.set()
        renewing.join()
        folder.remove(LEASE)


def _holder(folder: Folder) -> dict[str, Any] | None:
    try:
        data = folder.read(LEASE)
    except FileNotFoundError:
        return None
    if not data:  # its writer was killed
        return {}
    with suppress(ValueError):
        if isinstance(holder := json.loads(data), dict) and {"host", "pid"} <= holder.keys():
            return holder
    cause = "the folder's lock would replace this file, which hydrodask did not write"
    raise InputError(f"{folder}/{LEASE}", cause, "Move or rename it, or choose another --output.")


def _alive(holder: dict[str, Any]) -> bool:
    if holder.get("host") == socket.gethostname() and not psutil.pid_exists(holder["pid"]):
        return False
    return holder.get("until", 0) > time.time()


def _in_use(folder: Folder, wait: str) -> HydrodaskError:
    remedy = f"{wait}, or choose another --output."
    return HydrodaskError(folder, "another run is using this folder", remedy)


def _unwritable(folder: Folder, error: Exception) -> InputError:
    cause = f"results cannot be written here: {getattr(error, 'strerror', None) or error}"
    return InputError(folder, cause, "Check your access, or choose another folder with --output.")
