import os
import stat
import sys
from pathlib import Path

import pytest

from legacy_io.files import atomic_path, clean_up_now, is_stream, write_text

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX files")


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o755, 0o444])
def test_a_rewritten_file_keeps_its_mode_and_its_links(tmp_path, mode):
    file, link = tmp_path / "tower.out", tmp_path / "latest.out"
    file.write_text("old")
    os.utime(file, (0, 0))
    file.chmod(mode)
    link.symlink_to(file.name)
    with atomic_path(link) as temporary:
        temporary.write_text("new")
        assert mode_of(temporary) == 0o600
    assert (link.is_symlink(), file.read_text(), mode_of(file)) == (True, "new", mode)
    assert file.stat().st_mtime > 0


def test_a_new_file_has_the_usual_mode(tmp_path):
    (tmp_path / "usual").touch()
    write_text(tmp_path / "new", "text")
    assert mode_of(tmp_path / "new") == mode_of(tmp_path / "usual")


@pytest.mark.parametrize("mode", ["a", "w"])
def test_a_redirected_descriptor_is_added_to(tmp_path, mode):
    log, link = tmp_path / "job.log", tmp_path / "stdout"
    with log.open(mode, buffering=1) as stream:
        link.symlink_to(f"/dev/fd/{stream.fileno()}")
        stream.write("before\n")
        assert is_stream(link) and not is_stream(log)
        write_text(link, "listing\n")
        stream.write("after\n")
    assert log.read_text() == "before\nlisting\nafter\n"


def test_a_named_pipe_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_text(pipe, "listing")
        assert (reader.read(), pipe.is_fifo()) == ("listing", True)


def test_an_error_names_the_file_that_was_asked_for(tmp_path):
    with pytest.raises(OSError, match=r"/a\.out") as caught, atomic_path(tmp_path / "a.out"):
        raise OSError(28, "No space left on device")
    assert Path(caught.value.filename) == tmp_path / "a.out"


def test_unfinished_files_can_be_removed_from_outside(tmp_path):
    with pytest.raises(FileNotFoundError), atomic_path(tmp_path / "a.out") as temporary:
        temporary.write_text("half")
        clean_up_now()
    assert not list(tmp_path.iterdir())
