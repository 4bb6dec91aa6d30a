import bz2
import codecs
import gzip
import lzma
import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import gpusimplex as gs
from gpusimplex._formats.storage import write_text
from tests.support.files import SHOP, SHOP_MPS, SHOP_TEXTS, assert_identical, saved

COMPRESSORS = {".gz": gzip, ".bz2": bz2, ".xz": lzma}


@pytest.mark.parametrize("suffix", SHOP_TEXTS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8", "клей"),
        ("utf-8-sig", "接着剤"),
        ("utf-16", "κόλλα"),
        ("utf-16-le", "colle"),
        ("utf-16-be", "colle"),
        ("utf-32", "colle"),
        ("latin-1", "colléà"),
        ("cp1252", "œuf€"),
    ],
)
def test_encodings_and_line_ends_change_nothing(tmp_path, suffix, newline, encoding, name):
    text = SHOP_TEXTS[suffix].replace("glue", name).rstrip().replace("\n", newline)
    problem = gs.read(saved(tmp_path, f"m{suffix}", text.encode(encoding)))
    assert problem.column_names == ("paint", name, "spare")
    assert problem.A.tolist() == SHOP.A.tolist()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (codecs.BOM_UTF16_LE + b"N\0A", "begins as UTF-16 text, but is not"),
        (b"NAME\n\0\0", "line 2: it is not a text file"),
        (b"", "the file is empty"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    with pytest.raises(gs.FormatError, match=cause):
        gs.read(saved(tmp_path, "m.mps", content))


@pytest.mark.parametrize(("suffix", "module"), COMPRESSORS.items())
class TestCompression:
    def test_what_we_write_is_the_standard_format(self, tmp_path, suffix, module):
        gs.write(SHOP, tmp_path / f"m.lp{suffix}")
        assert module.decompress((tmp_path / f"m.lp{suffix}").read_bytes()).startswith(b"Maximize")

    def test_content_decides_whatever_the_name_says(self, tmp_path, suffix, module):
        packed = module.compress(SHOP_MPS.encode())
        assert_identical(gs.read(saved(tmp_path, "m.mps", packed)), SHOP)
        assert_identical(gs.read(saved(tmp_path, f"m.mps{suffix}", SHOP_MPS)), SHOP)

    def test_damage_is_refused(self, tmp_path, suffix, module):
        packed = module.compress(SHOP_MPS.encode())
        with pytest.raises(gs.FormatError, match="cut short"):
            gs.read(saved(tmp_path, f"m.mps{suffix}", packed[:-5]))
        with pytest.raises(gs.FormatError, match="damaged"):
            gs.read(saved(tmp_path, f"m.mps{suffix}", packed[:40] + bytes(8) + packed[48:]))


@pytest.mark.parametrize(("limit", "stated"), [(None, "256 MB"), (20_000_000, "20 MB")])
def test_expansion_stops_at_a_stated_limit(tmp_path, limit, stated):
    gigabyte = gzip.compress(b" " * 10_000_000) * 100
    with pytest.raises(gs.FormatError, match=f"expands past the limit of {stated}"):
        gs.read(saved(tmp_path, "m.mps.gz", gigabyte), memory_limit=limit)


@pytest.mark.parametrize("suffix", SHOP_TEXTS)
def test_a_large_sparse_model_is_read_and_written_with_no_dense_form(tmp_path, suffix):
    count = range(3000)
    texts = {
        ".mps": "ROWS\n{}COLUMNS\n{}ENDATA".format(
            "".join(f" L r{k}\n" for k in count), "".join(f" x{k} r{k} 1\n" for k in count)
        ),
        ".lp": "min\nst\n{}end".format("".join(f"x{k} >= 1\n" for k in count)),
    }
    path = saved(tmp_path, f"m{suffix}", texts[suffix])
    tracemalloc.start()
    try:
        gs.write(gs.read(path, memory_limit=50e6), path)
        problem = gs.read(path, memory_limit=50e6)
        assert tracemalloc.get_traced_memory()[1] < 10e6  # The dense form takes 72 MB.
    finally:
        tracemalloc.stop()
    assert np.array_equal(problem.A, np.eye(3000))


@pytest.mark.parametrize("suffix", SHOP_TEXTS)
def test_a_full_matrix_beyond_the_limit_is_refused(tmp_path, suffix):
    gs.write(gs.Problem(1, np.ones((30, 30))), path := tmp_path / f"m{suffix}")
    with pytest.raises(gs.FormatError, match=r"30 x 30 matrix needs 7.2 kB"):
        gs.read(path, memory_limit=5000)


@pytest.mark.parametrize("error", [KeyboardInterrupt, OSError])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, error):
    def pieces():
        yield "half" * 10_000
        raise error

    path = saved(tmp_path, "m.mps", "old")
    with pytest.raises(error):
        write_text(path, pieces())
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["m.mps"])


def test_writing_keeps_a_link_and_the_permissions(tmp_path):
    target, link = saved(tmp_path, "target.lp", "old"), tmp_path / "link.lp"
    target.chmod(0o600)
    link.symlink_to(target)
    gs.write(SHOP, link)
    assert link.is_symlink()
    assert target.stat().st_mode & 0o777 == 0o600
    assert_identical(gs.read(target), SHOP)


@pytest.mark.parametrize("name", ["SHOP", "shop.txt", "shop.v2.gz", "shop.lp", "shop.mps"])
def test_a_model_is_known_by_its_content(tmp_path, name):
    gs.write(SHOP, tmp_path / "m.npz")
    contents = [(tmp_path / "m.npz").read_bytes(), gzip.compress(SHOP_MPS.encode())]
    for content in (*contents, *SHOP_TEXTS.values(), SHOP_TEXTS[".lp"].encode("utf-16")):
        assert_identical(gs.read(saved(tmp_path, name, content)), SHOP)


def test_a_bad_path_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent/m\.lp"):
        gs.write(SHOP, tmp_path / "absent" / "m.lp")
    with pytest.raises(FileNotFoundError):
        gs.read(tmp_path / "absent")
    with pytest.raises(IsADirectoryError):
        gs.read(tmp_path)
    with pytest.raises(gs.FormatError, match=r"m\.txt: it is not a model: MPS begins with"):
        gs.read(saved(tmp_path, "m.txt", "Dear all,"))
    with pytest.raises(gs.FormatError, match=r"leave out the \.gz"):
        gs.write(SHOP, tmp_path / "m.npz.gz")
    with pytest.raises(TypeError, match="problem must be a Problem, not str"):
        gs.write("m.lp", SHOP)


def test_importing_read_loads_no_reader_yet():
    code = "import sys; from gpusimplex import read; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    ours = {name.rpartition(".")[2] for name in loaded if "._formats." in name}
    assert ours == {"errors", "files", "suffixes"}
