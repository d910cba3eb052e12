"""What `help` shows: each public function has an example, which prints what it says it does."""

import doctest
import inspect

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import farmlib as fl
from farmlib.files.report import Report

#: The imports that the examples take for granted, as `help(fl)` says.
ASSUMED = {"fl": fl, "cp": cp, "np": np, "pd": pd}
#: The classes that a user makes herself. The others are results and errors.
MADE_BY_USERS = ["Case", "Plan", "Response", "Scenario", "TwoStageLP", "Slider", "Choice"]


def public_callables():
    found = {Report.save: "Report.save"}  # the one public method of a class that is not exported
    for module in [fl, *(getattr(fl, name) for name in fl._SUBMODULES)]:
        for name in module.__all__:
            each = getattr(module, name)
            if inspect.isclass(each):
                methods = inspect.getmembers(each, inspect.isfunction)
                found |= {method: method.__qualname__ for n, method in methods if n[0] != "_"}
            if name in MADE_BY_USERS or (callable(each) and not inspect.isclass(each)):
                found[each] = f"{module.__name__}.{name}"
    return [pytest.param(each, id=name) for each, name in found.items()]


@pytest.mark.parametrize("function", public_callables())
def test_its_example_prints_what_it_shows(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(function) or ""
    test = doctest.DocTestParser().get_doctest(text, dict(ASSUMED), function.__name__, None, 0)
    assert any(example.want for example in test.examples), "It has no example with a result."
    assert not text.startswith(">>>"), "It does not say what it does."
    assert not doctest.DocTestRunner(verbose=False).run(test).failed
