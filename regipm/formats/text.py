"""The one place where files are opened: compression, encodings, limits and atomic writing."""

from __future__ import annotations

import bz2
import gzip
import io
import json
import lzma
import math
import os
import shutil
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from regipm.errors import InputError

MAX_BYTES = 2**30  # of a file, before and after decompression
MAX_ROWS, MAX_COLUMNS = 2 * 10**7, 10**8  # of a network, whose file only declares them
COMPRESSIONS: dict[str, tuple[bytes, Any]] = {
    ".gz": (b"\x1f\x8b", gzip),
    ".bz2": (b"BZh", bz2),
    ".xz": (b"\xfd7zXZ", lzma),
}
PathLike = str | os.PathLike[str]


class Text:
    """A text file. In a ``with`` block, an InputError gains its name and current line."""

    def __init__(self, path: PathLike) -> None:
        self.path, self.line = Path(path), 0
        self.name = plain(self.path).stem
        self.notes: dict[str, int] = {}  # warnings with their first line, for a read that succeeds
        with self:
            self.data = _utf8(_load(self.path))

    def __iter__(self) -> Iterator[str]:
        for count, line in enumerate(io.TextIOWrapper(io.BytesIO(self.data), "utf-8"), 1):
            self.line = count
            yield line

    def records(self, comment: str) -> Iterator[str]:
        """Yield the lines that are not blank, without their comments."""
        return filter(None, (line.partition(comment)[0].strip() for line in self))

    def note(self, message: str) -> None:
        self.notes.setdefault(message, self.line)

    def _place(self, line: int) -> str:
        return f"{self.path}, line {line}" if line else str(self.path)

    def __enter__(self) -> Text:
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            for message, line in self.notes.items():
                warnings.warn(f"{self._place(line)}: {message}", stacklevel=3)
        elif isinstance(error, InputError) and not hasattr(error, "filename"):
            error.args = (f"{self._place(self.line)}: {error}",)
            vars(error)["filename"] = self.path


def _load(path: Path) -> bytes:
    too_large = InputError(f"the file holds more than the limit of {MAX_BYTES:,} bytes")
    try:
        if path.stat().st_size > MAX_BYTES:
            raise too_large
        with path.open("rb") as raw, io.BytesIO() as data:
            start = raw.peek(8)
            opened = (m.open(raw) for magic, m in COMPRESSIONS.values() if start.startswith(magic))
            with next(opened, raw) as stream:
                while chunk := stream.read(2**20):
                    if data.tell() + len(chunk) > MAX_BYTES:
                        raise too_large
                    if b"\0\0\0\0" in chunk or chunk.startswith(b"PK\3\4"):
                        raise InputError("this is not text; if it is an archive, unpack it first")
                    data.write(chunk)
            return data.getvalue()
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or f"damaged or cut off ({error})"
        raise InputError(f"cannot be read: {cause}") from None


def _utf8(data: bytes) -> bytes:
    # A byte-order mark or the places of zero bytes tell the Unicode encodings apart. Mistaking
    # one legacy code page for another can change how a name is shown, but never a number.
    found = json.detect_encoding(data)
    for encoding in (found, "cp1252", "latin-1") if found.startswith("utf-8") else (found,):
        with suppress(UnicodeError):
            return data.decode(encoding).replace("\ufeff", "").rstrip("\x1a").encode()
    raise InputError(f"the file starts as {found.upper()} text, but is damaged or cut off")


def spelled(word: str) -> str:
    """Respell Fortran's exponents and the typographic minus for `float`."""
    return word.lower().replace("d", "e").replace("\N{MINUS SIGN}", "-")


@lru_cache(4096)  # most files repeat a few values
def number(word: str, infinite: bool = False) -> float:
    """Parse a number, which may be infinite only if that is asked for."""
    try:
        value = float(spelled(word))
    except ValueError:
        value = math.nan
    if math.isnan(value) or "_" in word or (math.isinf(value) and not infinite):
        hint = "; write it with a decimal point and no commas" if "," in word else ""
        raise InputError(f"{quoted(word)} is not a {'' if infinite else 'finite '}number{hint}")
    return value


def integer(word: str, what: str, low: int = 0, high: int = MAX_ROWS) -> int:
    value = number(word)
    if value % 1 or not low <= value <= high:
        raise InputError(
            f"{what} is {quoted(word)}; the limits are {low} and {high:,}, in integers"
        )
    return int(value)


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:60] + "…")


def plain(path: Path) -> Path:
    """Return the path without a compression's suffix."""
    return path.with_suffix("") if path.suffix.lower() in COMPRESSIONS else path


def existing(path: Path) -> Path:
    """Return the path or, if there is no such file, its twin in other case or compressed."""
    with suppress(OSError):
        if not path.exists():
            twins = (p for p in path.parent.iterdir() if plain(p).name.lower() == path.name.lower())
            return min(twins, default=path)
    return path


@contextmanager
def replacing(path: PathLike) -> Iterator[Any]:
    """Open a binary file that takes the place of `path` only once it is complete."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".regipm-{os.urandom(8).hex()}"
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"{path}: cannot be written: it is not a regular file")
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            if compression := COMPRESSIONS.get(Path(path).suffix.lower()):
                with compression[1].open(stream, "wb") as packed:
                    yield packed
            else:
                yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()
