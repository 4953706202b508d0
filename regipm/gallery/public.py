"""Public instances: the catalog, and finding or downloading their files."""

from __future__ import annotations

import csv
import hashlib
import os
import threading
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from regipm.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

CATALOG = Path(__file__).with_name("catalog.csv")
PATIENCE = 5.0  # seconds to wait for a server's first answer


class Unavailable(InputError):
    """A public instance is not on this computer and cannot be downloaded."""


def catalog() -> pd.DataFrame:
    """Return the public instances: name, family, file, optimum, bytes, sha256 and url."""
    import pandas as pd

    return pd.read_csv(CATALOG)


@cache
def entries() -> list[dict[str, str]]:
    return list(csv.DictReader(CATALOG.read_text("utf-8").splitlines()))


def fetch(name: str) -> Path:
    """Return the path of a public instance, or of one file in the catalog.

    It is looked for in ``REGIPM_DATA``, then in the user's cache, then downloaded unless
    ``REGIPM_OFFLINE=1``. An instance of several files comes whole, in the folder of the first.
    """
    files = [entry for entry in entries() if name in (entry["name"], entry["file"])]
    if not files:
        raise InputError(f"{name!r} is not in gallery.catalog()")
    # Published traffic flows are an answer, not part of the problem: they come only by file name.
    files = [entry for entry in files if not entry["file"].endswith("_flow.tntp")] or files
    for folder in folders():
        if all(_intact(folder, entry) for entry in files):
            return folder / files[0]["file"]
    for entry in files:
        if not _intact(folders()[-1], entry):
            _download(entry)
    return folders()[-1] / files[0]["file"]


def folders() -> list[Path]:
    """Return where files are looked for. The last is the cache, the only one ever written to."""
    import pooch

    own = os.environ.get("REGIPM_DATA")
    return ([Path(own).expanduser()] if own else []) + [pooch.os_cache("regipm")]


def at_hand(entry: dict[str, str]) -> bool:
    return any(_intact(folder, entry) for folder in folders())


def _intact(folder: Path, entry: dict[str, str]) -> bool:
    try:
        with open(folder / entry["file"], "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() == entry["sha256"]
    except OSError:
        return False


def _download(entry: dict[str, str]) -> None:
    import pooch

    folder, answered = folders()[-1], threading.Event()
    reason = "REGIPM_OFFLINE forbids the download"

    def work() -> None:
        nonlocal reason
        # pooch writes to a temporary file, and renames it only if the checksum is right.
        get = pooch.HTTPDownloader(timeout=30, hooks={"response": lambda *_, **__: answered.set()})
        try:
            pooch.retrieve(entry["url"], entry["sha256"], entry["file"], folder, downloader=get)
        except ValueError:
            reason = "the download failed its SHA-256 check"
        except Exception as error:
            reason = f"the download failed ({type(error).__name__})"
        answered.set()

    if os.environ.get("REGIPM_OFFLINE", "").lower() in ("", "0", "false", "no"):
        reason, level = "the server does not answer", pooch.get_logger().level
        pooch.get_logger().setLevel("WARNING")
        # In a thread, since no socket timeout covers a name lookup that hangs.
        (thread := threading.Thread(target=work, daemon=True)).start()
        if answered.wait(PATIENCE):
            thread.join()
        pooch.get_logger().setLevel(level)
    if not _intact(folder, entry):
        file = entry["file"]
        bad = [f / file for f in folders() if os.path.exists(f / file) and not _intact(f, entry)]
        state = f"{bad[0]} fails its SHA-256 check" if bad else f"{file} is not on this computer"
        raise Unavailable(
            f"{state}, and {reason}. Get {entry['url']} and save it as {folder / file}, "
            "or under that name in the folder that REGIPM_DATA names"
        )
