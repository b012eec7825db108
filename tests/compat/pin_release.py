"""Pin a release: write its public surface, and a finished synthetic study of each method.

Unpack the release, and run this script with it first on the path:

    mkdir ../release && git archive COMMIT | tar -x -C ../release
    PYTHONPATH=../release python tests/compat/pin_release.py COMMIT

That adds `releases/COMMIT/`, which the tests find by themselves. Commit it, and never write an
earlier release's folder again. First add any new command to `surface.outputs`, and any new preset
to `surface.PRESETS`.

Results record their inputs' absolute paths. So the studies are run in a folder of a fixed, neutral
name, and archived byte for byte, with no owner or date.
"""

import getpass
import json
import logging
import lzma
import re
import shutil
import socket
import sys
import tarfile
from pathlib import Path

import surface
import synthetic_inputs
from distributed import Client

import hydrodask

NEUTRAL = Path("/tmp/hydrodask-fixtures")


def pin(commit, client):
    target = Path(__file__).parent / "releases" / commit
    if target.exists():
        sys.exit(f"{target} is there already, and a release is pinned once.")
    pinned = {
        "names": surface.names(),
        "signatures": surface.signatures(),
        "commands": surface.commands(),
        "file_keys": surface.file_keys(),
        "presets": surface.PRESETS,
        "outputs": {},
    }
    NEUTRAL.mkdir()
    try:
        (made := NEUTRAL / "made").mkdir()
        for method, function in surface.METHODS.items():
            (folder := NEUTRAL / method).mkdir()
            getattr(synthetic_inputs, f"write_{method}")(folder)
            print(getattr(hydrodask, function)(folder / "study.toml", scheduler=client))
            _refuse_private_text(folder)
            with tarfile.open(
                made / f"{method}.tar.xz", "w:xz", preset=lzma.PRESET_EXTREME | 6
            ) as tar:
                tar.add(folder, ".", filter=_anonymous)
            pinned["outputs"][method] = surface.outputs(method, folder, client)
        (made / "surface.json").write_text(json.dumps(pinned, indent=1) + "\n")
        shutil.copytree(made, target)
    finally:
        shutil.rmtree(NEUTRAL)


def _refuse_private_text(folder):
    paths = Path.home(), Path(sys.prefix), Path(hydrodask.__file__).parent, Path(__file__).parent
    patterns = [re.escape(str(path)) for path in paths]
    patterns += [f'"{re.escape(name)}"' for name in (socket.gethostname(), getpass.getuser())]
    for path in folder.rglob("*"):
        if path.is_file() and (found := re.search("|".join(patterns).encode(), path.read_bytes())):
            sys.exit(f"{path} holds {found[0].decode()}, which belongs to this machine.")


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


if __name__ == "__main__":
    print(f"Pinning {Path(hydrodask.__file__).parent}")
    with Client(
        processes=False,
        n_workers=1,
        threads_per_worker=1,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
        set_as_default=False,
    ) as connected:
        pin(sys.argv[1], connected)
