"""The container of a policy file: a zip of named members, some of them NumPy arrays.

Reading trusts nothing. Whatever is wrong raises `BadFileError` before much is allocated.
"""

import io
import math
import zipfile
import zlib
from collections.abc import Mapping
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

MAX_EXPANSION = 256 * 2**20
"""We never compress. A file that somebody repacked may unpack to this many bytes more."""

_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OverflowError)
_NPY_MAGIC = b"\x93NUMPY\x01\x00"
_NPY_PREFIX = len(_NPY_MAGIC) + 2  # with the header's length
_NPY_DATA = 128  # where the numbers start in the files that we write


class BadFileError(Exception):
    """What is wrong with a file, to follow its name in a message."""


def damaged(detail: str) -> BadFileError:
    """The error for a file that may once have been a policy."""
    return BadFileError(f"is truncated or corrupted ({detail}); copy or synthesise it again")


def foreign() -> BadFileError:
    """The error for some other kind of file."""
    return BadFileError("is not a policy file; make one with: abs-mpc synthesize MISSION -o POLICY")


def write_members(stream: BinaryIO, members: Mapping[str, bytes]) -> None:
    """Write a zip whose bytes depend on `members` alone."""
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in members.items():
            info = zipfile.ZipInfo(name)
            info.create_system, info.external_attr = 3, 0o100644 << 16  # Unix, rw-r--r--
            archive.writestr(info, data)


class Archive:
    """The members of a zip on a seekable stream."""

    def __init__(self, stream: BinaryIO) -> None:
        start = stream.read(4)
        if not start:
            raise damaged("it is empty")
        if not b"PK\x03\x04".startswith(start):
            raise foreign()
        size = stream.seek(0, io.SEEK_END)
        try:
            self._zip = zipfile.ZipFile(stream)
        except _ZIP_ERRORS:
            raise damaged("its table of contents is unreadable") from None
        self._members = {info.filename: info for info in self._zip.infolist()}
        if len(self._members) < len(self._zip.infolist()):  # other tools may show the other one
            raise damaged("two members have the same name")
        self._room = size + MAX_EXPANSION

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def read(self, name: str, limit: float = math.inf) -> bytes:
        """One member, if it has at most `limit` bytes."""
        if name not in self._members:
            raise damaged(f"{name!r} is missing")
        info = self._members[name]
        self._room -= info.file_size
        if info.file_size > limit or self._room < 0:
            raise damaged(f"{name!r} would unpack to {info.file_size:,} bytes, which is too many")
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise damaged(f"{name!r} is neither stored nor deflated")
        if info.header_offset < 0 or info.compress_size > self._room + info.file_size:
            raise damaged(f"{name!r} lies outside the file")
        try:
            with self._zip.open(info) as member:
                return member.read(info.file_size)  # without a size, a false one is no limit
        except _ZIP_ERRORS:
            raise damaged(f"{name!r} is unreadable") from None


def _npy_header(dtype: str, shape: tuple[int, ...]) -> bytes:
    """Spelt out here, so that no release of NumPy can change what a policy file holds."""
    return f"{{'descr': '{dtype}', 'fortran_order': False, 'shape': {shape}, }}".encode()


def encode_array(array: NDArray[Any], dtype: str) -> bytes:
    """A table as a `.npy` file of version 1.0, in C order."""
    header = _npy_header(dtype, array.shape).ljust(_NPY_DATA - _NPY_PREFIX - 1) + b"\n"
    numbers = np.ascontiguousarray(array, dtype).data
    return b"".join([_NPY_MAGIC, len(header).to_bytes(2, "little"), header, numbers])


def decode_array(name: str, data: bytes, dtype: str, shape: tuple[int, int]) -> NDArray[Any]:
    """The array in `data`, which must be of exactly this type and shape.

    The header is compared with the expected one, and never parsed.
    """
    start = _NPY_PREFIX + int.from_bytes(data[_NPY_PREFIX - 2 : _NPY_PREFIX], "little")
    if (
        not data.startswith(_NPY_MAGIC)
        or data[_NPY_PREFIX:start].rstrip() != _npy_header(dtype, shape)
        or len(data) - start != math.prod(shape) * np.dtype(dtype).itemsize
    ):
        raise damaged(f"{name!r} is not an array of {np.dtype(dtype).name} with shape {shape}")
    return np.frombuffer(data, dtype, offset=start).reshape(shape).copy()
