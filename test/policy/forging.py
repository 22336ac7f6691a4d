"""Edit policy files as a forger would: by the documented format, with fresh checksums."""

import hashlib
import io
import json
import zipfile
from pathlib import Path

import numpy as np

FIXTURES = Path(__file__).with_name("fixtures")
REACH = FIXTURES / "reach_avoid.policy"
ERRAND = FIXTURES / "errand.policy"  # a formula with a deadline, a map and sampled noise
GUSTY = FIXTURES / "gusty.policy"  # noise in bins, a turned map and the 1-norm
PATROL = FIXTURES / "patrol.policy"  # the IMDP, safety between samples and the 2-norm
DOUBTFUL = FIXTURES / "doubtful.policy"  # every function and default, sized sets and warnings


def unpack(data):
    """The members of a policy file: JSON as data, arrays as arrays, the rest as bytes."""
    readers = {".json": json.loads, ".npy": lambda raw: np.load(io.BytesIO(raw))}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {
            name: readers.get(Path(name).suffix, bytes)(archive.read(name))
            for name in archive.namelist()
        }


def repack(members, compression=zipfile.ZIP_DEFLATED, checksums=True):
    """The file with these members."""
    raw = {name: _encode(content) for name, content in members.items()}
    if checksums:
        sums = {n: hashlib.sha256(d).hexdigest() for n, d in raw.items() if n != "manifest.json"}
        raw["manifest.json"] = _encode({**members["manifest.json"], "sha256": sums})
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", compression) as archive:
        for name, data in raw.items():
            archive.writestr(name, data)
    return stream.getvalue()


def forge(path, member, keys, value):
    """The file at `path`, with the item under `keys` in `member` set to `value`.

    A function as the value gets the old item.
    """
    members = unpack(path.read_bytes())
    holder, (*parents, last) = members, (member, *keys)
    for key in parents:
        holder = holder[key]
    holder[last] = value(holder[last]) if callable(value) else value
    return repack(members)


def _encode(content):
    if isinstance(content, np.ndarray):
        stream = io.BytesIO()
        np.save(stream, content)
        return stream.getvalue()
    return content if isinstance(content, bytes) else json.dumps(content).encode()
