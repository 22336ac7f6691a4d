"""Users' paths, and output files that appear whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ._errors import UsageError

PathLike = str | os.PathLike[str]


def expand(path: PathLike) -> Path:
    """The path with `~` expanded, where that user exists."""
    if not isinstance(path, str | os.PathLike):
        raise UsageError(f"a file is given by its path, not as a {type(path).__name__}")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own method may raise)


def _target(path: PathLike) -> Path:
    """The file to replace: a link's destination, so that the link survives."""
    expanded, typed = expand(path), os.fspath(path)
    if not typed or typed.endswith(os.sep) or "\0" in typed:
        raise UsageError(f"{typed!r} names no file; give a file name")
    target = Path(os.path.realpath(expanded))
    if target.exists() and not target.is_file():
        raise UsageError(f"{path}: is not an ordinary file; give a file name")
    if obstacle := next((folder for folder in target.parents if folder.is_file()), None):
        raise UsageError(f"{path}: {obstacle.name} is a file, not a folder; choose another path")
    return target


def _scratch(target: Path) -> Path:
    target.parent.mkdir(parents=True, exist_ok=True)
    return target.with_name(f".{target.name[:40]}.{secrets.token_hex(4)}.tmp")


def _unwritable(path: PathLike, error: OSError) -> UsageError:
    return UsageError(
        f"{path}: cannot be written ({error.strerror or error}); "
        "free some space or choose another path"
    )


def check_writable(path: PathLike) -> None:
    """Raise now, before any long work, if `write_atomically(path)` could not start."""
    try:
        scratch = _scratch(_target(path))
        scratch.touch(exist_ok=False)
        scratch.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def write_atomically(path: PathLike) -> Iterator[BinaryIO]:
    """Open a stream whose content replaces `path` only if the block ends normally."""
    scratch = None
    try:
        target = _target(path)
        scratch = _scratch(target)
        with scratch.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        scratch.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        if scratch is not None:
            with suppress(OSError):
                scratch.unlink()
