import os

import pytest

from planner_np.base.atomic import replacing, require_writable, write_atomic
from planner_np.base.errors import InputError
from planner_np.files.text import csv_cell


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(write, tmp_path):
    path = write("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_file_never_takes_the_place_of_a_folder(write, tmp_path):
    path = write("mine")
    with pytest.raises(InputError, match="cannot write"):
        write_atomic(tmp_path, "plan")
    assert path.read_text() == "mine"


def test_a_replaced_file_keeps_its_links_and_permissions(write, tmp_path):
    path, link = write("old"), tmp_path / "link"
    path.chmod(0o600)
    link.symlink_to(path)
    write_atomic(link, "né")
    assert path.read_bytes() == "né".encode()
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomic(pipe, b"plan")
        assert reader.read() == b"plan"


@pytest.mark.parametrize("name", [".", "absent/plan.json", "scene.txt/plan.json", "x" * 300])
def test_an_unwritable_output_is_noticed_early(write, tmp_path, name):
    write("a file, not a folder")
    with pytest.raises(InputError, match="cannot write"):
        require_writable(tmp_path / name)


def test_asking_whether_a_file_is_writable_leaves_no_file(tmp_path):
    require_writable(tmp_path / "new" / "plan.json", parents=True)
    assert list((tmp_path / "new").iterdir()) == []


@pytest.mark.parametrize(
    ("name", "cell"),
    [("=1+1", "'=1+1"), (" @SUM(A1)", "' @SUM(A1)"), ("-1", "'-1"), ("a=b", "a=b")],
)
def test_a_name_is_never_a_formula(name, cell):
    assert csv_cell(name) == cell
