"""One run at a time in an output folder."""

import json
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import psutil

from hydrodask.core.errors import HydrodaskError, InputError
from hydrodask.engine.store.folder import Folder

LEASE = ".lease"
LEASE_SECONDS = 120
RENEW_SECONDS = 20


@contextmanager
def exclusive(folder: Folder) -> Iterator[Callable[[], None]]:
    """Lock a folder: with a file lock, which ends with its process, or else with a lease.

    Yields:
        A function that raises `HydrodaskError` if the lock has been lost, as a lease can be.
    """
    with ExitStack() as stack:
        if folder.local:
            with _access_errors(folder):
                os.makedirs(folder.path, exist_ok=True)
                descriptor = os.open(f"{folder.path}/.lock", os.O_RDWR | os.O_CREAT, 0o666)
            stack.callback(os.close, descriptor)
            if _lock(descriptor, folder):
                yield lambda: None
                return
        yield stack.enter_context(Lease(folder).held())


def _lock(descriptor: int, folder: Folder) -> bool:
    """Take a file lock. Return False on a file system that has none, as on some clusters."""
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


class Lease:
    """A file that names the run that uses a folder, and that lapses unless it is renewed.

    The only atomic step that storage offers is to create a file that is not there. So a lease is
    changed or removed only under a guard: a second lease, which its creator holds for that moment.
    """

    def __init__(self, folder: Folder, name: str = LEASE) -> None:
        self._folder, self._name, self._run = folder, name, uuid.uuid4().hex

    @contextmanager
    def held(self) -> Iterator[Callable[[], None]]:
        """Take the lease, renew it in the background, and give it up on leaving."""
        self.take()
        finished = threading.Event()

        def keep() -> None:
            while not finished.wait(RENEW_SECONDS):
                with suppress(HydrodaskError):
                    self.renew()

        renewing = threading.Thread(target=keep, daemon=True)
        renewing.start()
        try:
            yield self.require_held
        finally:
            finished.set()
            renewing.join()
            with suppress(HydrodaskError), self._guard():
                self._remove()

    def take(self) -> None:
        """Create the lease, or take over a lapsed one. Raise `HydrodaskError` if it is in use."""
        with _access_errors(self._folder):
            if (lapsed := self._holder()) is None:
                with suppress(FileExistsError):
                    path = f"{self._folder.path}/{self._name}"
                    self._folder.fs.pipe_file(path, self._content(), mode="create")
            elif not _alive(lapsed):
                with self._guard():
                    if self._holder() == lapsed:
                        self._folder.write(self._name, self._content())
        if not self._is_ours():
            wait = f"Wait for it to end (if it was killed, {LEASE_SECONDS // 60} minutes)"
            raise _in_use(self._folder, wait)

    def renew(self) -> None:
        """Extend the lease. Raise `HydrodaskError` if it is no longer this run's."""
        self.require_held()  # before the guard too, which the new holder needs
        with self._guard():
            self.require_held()
            self._folder.write(self._name, self._content())

    def require_held(self) -> None:
        if not self._is_ours():
            cause = "this run lost its lock on the folder, which another run may be using"
            remedy = "Run the same command again; finished work is kept."
            raise HydrodaskError(self._folder, cause, remedy)

    @contextmanager
    def _guard(self) -> Iterator[None]:
        guard = Lease(self._folder, f"{self._name}.guard")
        guard.take()
        try:
            yield
        finally:
            guard._remove()

    def _remove(self) -> None:
        with _access_errors(self._folder):
            self._folder.remove_files([self._name] if self._is_ours() else [])

    def _content(self) -> bytes:
        holder = {"host": socket.gethostname(), "pid": os.getpid(), "run": self._run}
        return json.dumps(holder | {"until": time.time() + LEASE_SECONDS}).encode()

    def _is_ours(self) -> bool:
        return (self._holder() or {}).get("run") == self._run

    def _holder(self) -> dict[str, Any] | None:
        with _access_errors(self._folder), suppress(FileNotFoundError):
            if not (data := self._folder.read(self._name)):  # being written, or its writer died
                created = self._folder.fs.modified(f"{self._folder.path}/{self._name}")
                return {"until": created.timestamp() + LEASE_SECONDS}
            with suppress(ValueError):
                if isinstance(holder := json.loads(data), dict) and {"host", "pid"} <= set(holder):
                    return holder
            cause = "the folder's lock would replace this file, which hydrodask did not write"
            remedy = "Move or rename it, or choose another --output."
            raise InputError(f"{self._folder}/{self._name}", cause, remedy)
        return None


def _alive(holder: dict[str, Any]) -> bool:
    if holder.get("host") == socket.gethostname() and not psutil.pid_exists(holder["pid"]):
        return False
    return holder.get("until", 0) > time.time()


def _in_use(folder: Folder, wait: str) -> HydrodaskError:
    remedy = f"{wait}, or choose another --output."
    return HydrodaskError(folder, "another run is using this folder", remedy)


@contextmanager
def _access_errors(folder: Folder) -> Iterator[None]:
    try:
        yield
    except HydrodaskError:
        raise
    except Exception as error:  # each storage driver has errors of its own
        cause = f"results cannot be written here: {getattr(error, 'strerror', None) or error}"
        remedy = "Check your access, or choose another folder with --output."
        raise InputError(folder, cause, remedy) from error
