"""What each release promised. A folder here is named for its commit, and is never edited.

``names.json`` holds what the reference lists and what the notebooks import. Beside a callable stand
its arguments: ``*`` marks one that is given by keyword only, and ``=`` one that may be left out.
``answers.json`` holds each check that a notebook calls, with its right answer. ``models.toml``
holds the worked solutions of those that ask for a model. ``addresses.txt`` has pages and headings.
"""

import doctest
import functools
import inspect
import json
import pkgutil
import re
import tomllib
from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import farmlib as fl
import tasks
from farmlib.exercises import catalogue, check
from tools.editions import NOTEBOOKS, read
from tools.site import build

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def entries(file):
    parse = tomllib.loads if file.endswith(".toml") else json.loads
    paths = [release / file for release in RELEASES if (release / file).exists()]
    tables = {path.parent.name: parse(path.read_text("utf-8")) for path in paths}
    return [
        pytest.param(name, value, id=f"{release}-{name}")
        for release, table in tables.items()
        for name, value in table.items()
    ]


@every_release
def test_the_examples_still_print_what_they_showed(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testfile(str(release / "examples.txt"), module_relative=False, verbose=False)
    assert result.attempted > 40 and not result.failed


@pytest.mark.parametrize(("name", "arguments"), entries("names.json"))
def test_a_name_is_still_there_and_takes_the_same_calls(name, arguments):
    found = pkgutil.resolve_name(name)
    if arguments is None:
        return
    signature, words = inspect.signature(found), arguments.split()
    in_order = [word.rstrip("=") for word in words if not word.startswith("*")]
    assert list(signature.parameters)[: len(in_order)] == in_order
    by_keyword = {word.strip("*="): None for word in words if word.startswith("*")}
    kinds = {p.name: p.kind for p in signature.parameters.values()}
    by_keyword = {
        key: None for key in by_keyword if kinds.get(key) != inspect.Parameter.VAR_POSITIONAL
    }
    signature.bind(*in_order, **by_keyword)  # the fullest call
    signature.bind(**{word.lstrip("*"): None for word in words if "=" not in word})  # the barest


@pytest.mark.parametrize(("name", "answer"), entries("answers.json"))
def test_a_check_still_accepts_its_answer(name, answer):
    verdict = check(name, fl.Plan(**answer) if isinstance(answer, dict) else answer)
    assert verdict, verdict.message


@pytest.mark.parametrize(("name", "solution"), entries("models.toml"))
def test_a_check_still_accepts_its_model(name, solution):
    names = {"cp": cp, "np": np, "pd": pd, "fl": fl}
    exec(solution, names)
    verdict = check(name, names["build"])
    assert verdict, verdict.message


def test_a_key_is_current_if_a_notebook_calls_it_and_retired_if_only_a_release_did():
    def among(keys_of):
        return {name for chapter in catalogue.chapters() for name in keys_of(chapter)}

    code = "\n".join(cell.source for path in NOTEBOOKS for cell in read(path).cells)
    called = set(re.findall(r'\bcheck\(\s*"([\w.]+)"', code))
    released = {each.values[0] for each in entries("answers.json") + entries("models.toml")}
    assert among(catalogue.current) == called
    assert among(catalogue.retired) == released - called


@every_release
def test_the_commands_are_still_there(release):
    assert set((release / "commands.txt").read_text().split()) <= set(tasks.TASKS)


@pytest.mark.book
@every_release
def test_the_pages_and_their_headings_keep_their_addresses(release, site):
    def untitled(heading):
        """As book/_static/anchors.js does, which takes an old link to a renumbered exercise."""
        return re.sub(r"^exercise-\d+-\d+-|-optional$", "", heading)

    @functools.cache
    def headings(page):
        text = (site / page).read_text("utf-8")
        return set(map(untitled, re.findall(r' id="([^"]*)"', text)))

    def is_there(address):
        page, _, heading = address.partition("#")
        return (site / page).is_file() and (not heading or untitled(heading) in headings(page))

    addresses = (release / "addresses.txt").read_text().split()
    if not build.editions():  # their packages are not installed
        addresses = [
            each for each in addresses if each.startswith(("book/", "notebooks/", "index"))
        ]
    assert [address for address in addresses if not is_there(address)] == []
