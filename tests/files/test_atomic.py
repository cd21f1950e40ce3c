import os
import stat

import pytest

from ll1model._files.atomic import replacing

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links, pipes and permissions")


def test_the_file_appears_only_when_the_block_ends(tmp_path):
    with replacing(tmp_path / "x.csv") as temporary:
        temporary.write_text("new")
        assert temporary.name == "x.csv"
        assert not (tmp_path / "x.csv").exists()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("x.csv", "new")]


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def write_half():
        with replacing(tmp_path / "x.csv") as temporary:
            temporary.write_text("ne")
            raise KeyboardInterrupt

    (tmp_path / "x.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("x.csv", "old")]


@pytest.mark.parametrize(("name", "cause"), [("missing/x.csv", "no folder"), (".", "is a folder")])
def test_a_bad_path_fails_on_entry(tmp_path, name, cause):
    with pytest.raises(OSError, match=cause):
        replacing(tmp_path / name).__enter__()


@posix
def test_a_link_and_the_permissions_survive(tmp_path):
    real, link = tmp_path / "real.csv", tmp_path / "link.csv"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    with replacing(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink()
    assert real.read_text() == "new"
    assert stat.S_IMODE(real.stat().st_mode) == 0o640


@posix
def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with replacing(tmp_path / "pipe") as path:
        assert path.is_fifo()
    assert (tmp_path / "pipe").is_fifo()
