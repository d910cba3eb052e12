"""Written SMPS files: no failure loses them, SCIP reads them, and a release's still open."""

import errno
import itertools
import math
import os
import shutil
from pathlib import Path

import pytest
from smps_shop import CORE, INDEP, optimum, saved
from twostage_draws import draw, least_cost, stated

import farmlib as fl
from farmlib.common import writing
from farmlib.twostage import read_smps, textbook_farmer

RELEASED = Path(__file__).parents[1] / "release" / "91f5676" / "smps"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_files_are_overwritten_only_on_request(tmp_path):
    shop, farm = read_smps(saved(tmp_path / "shop")), textbook_farmer()
    folder = farm.write_smps(tmp_path / "new" / "folder")
    before = contents(folder)
    with pytest.raises(fl.CaseError, match="already holds problem.cor. Give overwrite=True"):
        shop.write_smps(folder)
    with pytest.raises(fl.CaseError, match="already holds shop.cor. Name another folder"):
        farm.write_smps(tmp_path / "shop", overwrite=True)
    with pytest.raises(fl.CaseError, match="could not be saved"):
        shop.write_smps(folder / "problem.cor", overwrite=True)
    assert contents(folder) == before
    assert optimum(shop.write_smps(folder, overwrite=True)) == pytest.approx(-25)
    assert contents(folder).keys() == before.keys()


def test_a_full_disk_leaves_the_old_files(tmp_path, monkeypatch):
    shop = read_smps(saved(tmp_path / "shop"))
    folder = textbook_farmer().write_smps(tmp_path / "farm")
    before, write_file = contents(folder), writing.write_file

    def until_full(path, data, overwrite):
        if data.startswith(b"STOCH"):
            raise OSError(errno.ENOSPC, "No space left")
        write_file(path, data, overwrite)

    monkeypatch.setattr(writing, "write_file", until_full)
    with pytest.raises(fl.CaseError, match="No space left.*nothing was overwritten"):
        shop.write_smps(folder, overwrite=True)
    assert contents(folder) == before


def test_just_three_files_are_written_and_a_users_own_list_is_left_alone(tmp_path):
    """The released chapter 17 counts the files."""
    (tmp_path / "problem.smps").write_text("mine.cor mine.tim mine.sto")
    files = contents(textbook_farmer().write_smps(tmp_path, overwrite=True))
    assert files.pop("problem.smps") == b"mine.cor mine.tim mine.sto"
    assert set(files) == {"problem.cor", "problem.tim", "problem.sto"}


def test_a_name_that_the_system_refuses_is_put_in_words(tmp_path):
    with pytest.raises(fl.CaseError, match="could not be saved"):
        textbook_farmer().write_smps(tmp_path / ("x" * 300))


def stop_at(patch, step, failure, when):
    """Fail a change to the disk: "before" it, "after" it, or "from" it on, as in a power cut."""
    count, has_failed = itertools.count(), []

    def failing(real):
        def call(*args, **options):
            n = next(count)
            if n < step or (n > step and when != "from"):
                return real(*args, **options)
            has_failed.append(n)
            if when == "after":
                real(*args, **options)
            raise failure

        return call

    for name in "mkdir", "chmod", "link", "replace", "unlink", "rmdir":
        patch.setattr(os, name, failing(getattr(os, name)))
    patch.setattr(os, "fsync", failing(lambda file: None))
    return has_failed


def each_stop(monkeypatch, failure, when, prepare, save):
    """Stop a save at each of its steps in turn. Yields its path and what it raised."""
    for step in itertools.count():
        path, raised = prepare(str(step)), None
        with monkeypatch.context() as patch:
            has_failed = stop_at(patch, step, failure, when)
            try:
                save(path)
            except (fl.CaseError, KeyboardInterrupt) as error:
                raised = error
        yield path, raised
        if not has_failed:
            return


every_failure = pytest.mark.parametrize(
    ("failure", "when"),
    [
        (PermissionError(13, "Locked"), "before"),
        (OSError(5, "The drive is gone"), "from"),
        (KeyboardInterrupt(), "before"),
        (KeyboardInterrupt(), "after"),
        (KeyboardInterrupt(), "from"),
    ],
    ids=str,
)


@every_failure
@pytest.mark.filterwarnings("ignore:write_smps did not finish")
def test_a_stopped_overwrite_leaves_the_old_problem_or_the_new(
    tmp_path, monkeypatch, failure, when
):
    old = read_smps(saved(tmp_path / "a")).write_smps(tmp_path / "old")
    dearer, busier = CORE.replace("-3.0", "-4.0"), INDEP.replace("20.0", "30.0")
    new, costs = read_smps(saved(tmp_path / "b", cor=dearer, sto=busier)), set()
    for folder, raised in each_stop(
        monkeypatch,
        failure,
        when,
        prepare=lambda name: shutil.copytree(old, tmp_path / name),
        save=lambda folder: new.write_smps(folder, overwrite=True),
    ):
        costs.add(cost := round(optimum(folder)))
        assert raised or cost == 30 - 4 * 20
        if when != "from":
            assert (folder / "problem.sto").exists()
            assert not isinstance(raised, fl.CaseError) or contents(folder) == contents(old)
    assert costs == {20 - 3 * 15, 30 - 4 * 20}


def test_the_old_problem_outlasts_a_power_cut_and_a_failed_second_try(tmp_path, monkeypatch):
    folder = read_smps(saved(tmp_path / "shop")).write_smps(tmp_path / "cut")
    before, write_file = contents(folder), writing.write_file

    def refusing(name):
        def write(path, data, overwrite):
            if path == folder / "problem.sto" and name in data:
                raise OSError(errno.EIO, "The drive is gone")
            write_file(path, data, overwrite)

        return write

    monkeypatch.setattr(writing, "write_file", refusing(b"STOCH"))
    with pytest.raises(fl.CaseError, match="nor put back.*farmlib-previous"):
        textbook_farmer().write_smps(folder, overwrite=True)
    with pytest.warns(fl.CaseWarning, match="did not finish"):
        assert optimum(folder / "problem.sto") == pytest.approx(-25)
    monkeypatch.setattr(writing, "write_file", refusing(b"SCEN3"))
    with pytest.raises(fl.CaseError, match="nothing was overwritten"):
        textbook_farmer().write_smps(folder, overwrite=True)
    assert contents(folder) == before


@every_failure
@pytest.mark.filterwarnings("ignore:.*could not be reused")
def test_a_stopped_save_leaves_the_old_case_or_the_new(tiny, tmp_path, monkeypatch, failure, when):
    table = tiny.scenarios.assign(weather_factor=0.99 * tiny.scenarios.weather_factor)
    new = tiny.replace(name="New", scenarios=table)
    stops = each_stop(
        monkeypatch,
        failure,
        when,
        prepare=lambda name: fl.save_case(tiny, tmp_path / name / "farm.toml"),
        save=lambda path: fl.save_case(new, path, overwrite=True),
    )
    assert {fl.load_case(path) for path, _ in stops} == {tiny, new}


def test_scip_reads_the_files_in_turn(tmp_path):
    scip = pytest.importorskip("pyscipopt")
    expected = {read_smps(RELEASED / "no-first-stage-row").write_smps(tmp_path / "shop"): -25}
    for seed in range(16):
        data = draw(seed, "linear" if seed < 8 else "integer anywhere")
        if math.isfinite(cost := least_cost(data)):
            expected[stated(data).write_smps(tmp_path / str(seed))] = cost
    assert len(expected) > 8
    for folder, cost in expected.items():
        model = scip.Model()
        model.hideOutput()
        for name in ("problem.cor", "problem.tim", "problem.sto"):
            model.readProblem(str(folder / name))
        model.optimize()
        assert model.getObjVal() == pytest.approx(cost, abs=1e-4)


SAMPLES = {
    # Buy at 1, and sell at 3 to a demand of 10 or 20.
    "no-first-stage-row": (20 - 3 * 15, {"buy": 20}),
    # Bake 25 in all, at 1 and 2, and earn 7 besides. With probability 1/4, up to 10 and 5 sell at 2
    # and 4. Otherwise up to 20 and 10 sell at 2 and 6.
    "maximum": (7 - 35 + 40 / 4 + 90 * 3 / 4, {"baked": [15, 10]}),
    # A depot costs 1. A van carries 4, and costs 3 now or 5 later. The load is 7 or 13.
    "integers": (1 + 3 * 2 + 5 * 2 / 2, {"depot": 1, "vans": 2}),
}


@pytest.mark.filterwarnings("error::farmlib.CaseWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_files_from_a_release_open_and_can_be_written_over(tmp_path, name):
    best, plan = SAMPLES[name]
    folder = shutil.copytree(RELEASED / name, tmp_path / name)
    problem = read_smps(folder)
    for each in problem, read_smps(problem.write_smps(folder, overwrite=True)):
        result = each.extensive_form()
        assert result.objective == pytest.approx(best)
        assert list(result.values) == list(plan)
        assert result.values == {key: pytest.approx(value) for key, value in plan.items()}
