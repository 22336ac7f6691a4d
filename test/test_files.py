import pytest

import abs_mpc_ros as am
from abs_mpc_ros._files import check_writable, write_atomically


@pytest.mark.parametrize(
    ("path", "message"),
    [
        (None, "not as a NoneType"),
        ("", "names no file"),
        ("new/", "names no file"),
        ("a\0b", "names no file"),
        (".", "not an ordinary file"),
        ("taken/deeper/p", "taken is a file, not a folder"),
        ("x" * 300, "cannot be written"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_path_that_cannot_be_a_file_is_refused(tmp_path, monkeypatch, path, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").touch()
    with pytest.raises(am.UsageError, match=message):
        check_writable(path)
    with pytest.raises(am.UsageError, match=message), write_atomically(path):
        pass
    assert [file.name for file in tmp_path.iterdir()] == ["taken"]


def test_a_link_survives_and_its_destination_is_replaced(tmp_path):
    link, destination = tmp_path / "link", tmp_path / "destination"
    destination.write_bytes(b"old")
    link.symlink_to(destination)
    with write_atomically(link) as stream:
        stream.write(b"new")
    assert link.is_symlink()
    assert destination.read_bytes() == b"new"
