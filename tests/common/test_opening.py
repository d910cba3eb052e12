"""Packed files, as every reader of a user's files meets them."""

import bz2
import gzip
import lzma
import shutil

import pytest

import farmlib as fl
from farmlib.common import opening


def test_a_gzipped_case_and_its_table_are_read(tiny, tmp_path):
    case = fl.save_case(tiny, tmp_path / "farm.toml")
    for path in tmp_path.iterdir():
        data = path.read_bytes()
        path.write_bytes(gzip.compress(data[:50]) + gzip.compress(data[50:]))
    assert fl.load_case(case) == tiny


def test_the_limit_holds_for_the_unpacked_size(tmp_path):
    path = tmp_path / "large.gz"
    path.write_bytes(gzip.compress(b"x" * opening.MB))
    assert len(opening.read_bytes(path, opening.MB)) == opening.MB
    path.write_bytes(gzip.compress(b"x" * (opening.MB + 1)))
    with pytest.raises(fl.CaseError, match="unpacks to more than the limit of 1 MB"):
        opening.read_bytes(path, opening.MB)


@pytest.mark.parametrize("reader", [fl.load_case, fl.read_scenarios])
@pytest.mark.parametrize(
    ("data", "words"),
    [
        (bz2.compress(b"text"), "packed with bzip2. Unpack it"),
        (lzma.compress(b"text"), "packed with xz. Unpack it"),
        (gzip.compress(b"text")[:-4], "damaged or incomplete gzip"),
        (gzip.compress(b"text")[:10] + b"\xff" * 20, "damaged or incomplete gzip"),
    ],
    ids=["bzip2", "xz", "cut short", "damaged"],
)
def test_other_packings_are_named(tmp_path, reader, data, words):
    (tmp_path / "farm.dat").write_bytes(data)
    with pytest.raises(fl.CaseError, match=words):
        reader(tmp_path / "farm.dat")


@pytest.mark.parametrize(("form", "name"), [("zip", "zip"), ("tar", "tar"), ("gztar", "tar")])
def test_an_archive_is_named(tiny, tmp_path, form, name):
    folder = fl.save_case(tiny, tmp_path / "farm" / "farm.toml").parent
    with pytest.raises(fl.CaseError, match=f"packed with {name}. Unpack it"):
        fl.load_case(shutil.make_archive(tmp_path / "all", form, folder))


@pytest.mark.parametrize("reader", [fl.load_case, fl.read_scenarios])
def test_a_path_that_the_system_refuses_is_put_in_words(tmp_path, reader):
    with pytest.raises(fl.CaseError):
        reader(tmp_path / ("x" * 300) / "farm")
