"""Which three files are read as one problem."""

import bz2
import gzip
import os
import shutil

import pytest
from smps_shop import CORE, INDEP, TIME, optimum, saved

import farmlib as fl
from farmlib.common import opening
from farmlib.twostage import read_smps

pytestmark = pytest.mark.filterwarnings("error::farmlib.CaseWarning")


@pytest.mark.parametrize(
    ("core", "time", "sto", "others", "given"),
    [
        ("a.core", "a.time", "a.stoch", "", ""),
        ("A.MPS", "A.TIM", "A.STO", "", "A.TIM"),
        ("x.cor", "y.tim", "z.stoc", "._x.cor notes.txt", ""),
        ("a", "a.tim", "a.sto", "", "a"),
        ("a.cor", "a.tim", "a.sto", "a.mps", ""),
        ("a.cor", "a.tim", "a.sto", "ab.cor ab.tim ab.sto", "a.cor"),
        ("a.cor", "a-2.tim", "a-2-6.sto", "a-base.cor a.tim a-3.tim a-3-6.sto", "a-2-6.sto"),
        ("a.cor", "a.tim", "a10.sto", "a1.cor a1.tim", "a10.sto"),
        ("a.cor", "a.tim", "a.sto.16", "a.sto a.sto.32", "a.sto.16"),
        ("A.COR", "A.TIM", "A.STO", "A.MPS", ""),
        ("a.cor", "a.tim", "a.sto", "a.cor.gz old.sto.gz", ""),
        ("a2.mps", "a2.tim", "a2.sto", "a.cor a.tim a.sto", "a2.sto"),
        ("x.cor", "y.tim", "z.sto", "a.cor a.tim a.sto", "a.smps"),
    ],
)
def test_the_three_files_are_found(tmp_path, core, time, sto, others, given):
    texts = {core: CORE, time: TIME, sto: INDEP, "a.smps": f"{core}\n{time}\n{sto}\n"}
    for name, text in (texts | dict.fromkeys(others.split(), "wrong")).items():
        (tmp_path / name).write_text(text)
    assert optimum(str(tmp_path / given)) == pytest.approx(-25)


def test_a_missing_file_is_not_borrowed_from_another_problem(tmp_path):
    (saved(tmp_path) / "other.cor").write_text(CORE)
    (tmp_path / "other.tim").write_text(TIME)
    with pytest.raises(fl.CaseError, match="other.cor needs one stoch file .* has none"):
        read_smps(tmp_path / "other.cor")
    with pytest.raises(fl.CaseError, match="one core file .* has other.cor, shop.cor"):
        read_smps(tmp_path)
    with pytest.raises(fl.CaseError, match="Did you mean 'shop.sto'"):
        read_smps(tmp_path / "shop.sot")


@pytest.mark.parametrize("given", ["", "shop-2.sto"])
def test_an_extensive_form_is_not_taken_for_the_core(tmp_path, given):
    (saved(tmp_path) / "shop.sto").rename(tmp_path / "shop-2.sto")
    (tmp_path / "shop-2.mps").write_text(CORE.replace("RHS", " SELL2 COST -3 STOCK 1\nRHS"))
    with pytest.warns(fl.CaseWarning, match="shop-2.mps is taken for an extensive form"):
        assert optimum(tmp_path / given) == pytest.approx(-25)


def test_a_second_core_with_the_same_columns_is_taken(tmp_path):
    (saved(tmp_path) / "shop-2.sto").write_text(INDEP)
    (tmp_path / "shop-2.mps").write_text(CORE.replace("-3.0", "-4.0"))
    assert optimum(tmp_path / "shop-2.sto") == pytest.approx(20 - 4 * 15)


@pytest.mark.parametrize(
    ("given", "text", "words"),
    [
        ("shop-2.cor", CORE, "shop-2.cor, shop.tim and shop.sto are read as one"),
        ("shop-2.tim", TIME, "shop.cor, shop-2.tim and shop.sto are read as one"),
        ("shopping.sto", INDEP.replace("SHOP", "MALL"), "titles differ"),
        ("shop.mps", CORE, "may be the extensive form"),
    ],
    ids=["core", "time", "title", "twin"],
)
def test_a_doubtful_pairing_is_not_silent(tmp_path, given, text, words):
    (saved(tmp_path) / given).write_text(text)
    with pytest.warns(fl.CaseWarning, match=words):
        assert optimum(tmp_path / given) == pytest.approx(-25)


@pytest.mark.parametrize("text", ["", "\n", "* not other.cor\nshop.sto\nshop.tim\nshop.cor"])
def test_a_list_may_be_empty_or_have_comments(tmp_path, text):
    (saved(tmp_path, smps=text) / "other.cor").write_text("wrong")
    assert optimum(tmp_path / "shop.smps") == pytest.approx(-25)


@pytest.mark.parametrize("given", ["", "shop.sto.gz", "shop.cor.gz", "shop.smps.gz"])
def test_gzipped_files_are_found(tmp_path, given):
    for path in list(saved(tmp_path, smps="shop.cor shop.tim shop.sto").iterdir()):
        path.with_name(f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    assert optimum(tmp_path / given) == pytest.approx(-25)


def test_a_file_in_another_form_is_named(tmp_path):
    folder = saved(tmp_path / "shop")
    with pytest.raises(fl.CaseError, match="If it is in all.tar.gz, unpack"):
        read_smps(shutil.make_archive(tmp_path / "all", "gztar", folder))
    (folder / "shop.cor").rename(folder / "shop.lp")
    with pytest.raises(fl.CaseError, match="shop.lp is in LP format"):
        read_smps(folder)
    (folder / "shop.cor.bz2").write_bytes(bz2.compress(CORE.encode()))
    with pytest.raises(fl.CaseError, match="packed with bzip2"):
        read_smps(folder)


def test_a_path_that_the_system_refuses_is_put_in_words(tmp_path, monkeypatch):
    with pytest.raises(fl.CaseError):
        read_smps(tmp_path / ("x" * 300) / "shop.sto")

    def forbidden(path):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "listdir", forbidden)
    with pytest.raises(fl.CaseError, match="cannot be read .Permission denied"):
        read_smps(tmp_path / "shop.sto")


def test_each_file_is_read_once(tmp_path, monkeypatch):
    """The names differ, so the titles are compared, and so are the columns of the two cores."""
    texts = {"a.cor": CORE, "a-2.mps": CORE, "a.tim": TIME, "a-2-6.sto": INDEP}
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    opened, read_bytes = [], opening.read_bytes

    def noted(path, *more):
        opened.append(path.name)
        return read_bytes(path, *more)

    monkeypatch.setattr(opening, "read_bytes", noted)
    assert optimum(tmp_path / "a-2-6.sto") == pytest.approx(-25)
    assert sorted(opened) == sorted(texts)
