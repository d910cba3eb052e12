"""HiGHS's known wrong optimum, its options, and solves in several threads."""

import _thread
import itertools
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import cvxpy as cp
import fertiliser
import highspy
import numpy as np
import pytest

import farmlib as fl
from farmlib import solvers
from farmlib.solvers.highs import LIGHT, Highs
from farmlib.solvers.program import Limits, Program

pytestmark = pytest.mark.filterwarnings("error")


def test_the_optimum_is_right_where_highs_1_14_is_wrong():
    fertiliser.check_the_case_worked_by_hand()
    fertiliser.check_seeded_cases()


def at_least(need):
    """The least whole number that is at least ``need``."""
    program = Program.linear(np.ones(1), np.ones((1, 1)), need, np.inf, 0, np.inf)
    return replace(program, whole=np.ones(1, bool))


@pytest.mark.parametrize("option", [{"no_such_option": 1}, {"mip_feasibility_tolerance": -1.0}])
def test_an_option_that_highs_refuses_is_named(option):
    with pytest.raises(fl.SolveError, match=f"HiGHS .* does not take {next(iter(option))}"):
        Highs(at_least(2.5), **option)


def test_a_version_may_lack_the_options_that_only_save_time(monkeypatch):
    class Older(highspy.Highs):
        def setOptionValue(self, name, value):
            return super().setOptionValue("unknown" if name in LIGHT else name, value)

    monkeypatch.setattr(highspy, "Highs", Older)
    assert Highs(at_least(2.5), **LIGHT).solve().x == pytest.approx([3])


def test_squares_that_highs_refuses_are_not_left_out_in_silence():
    """The least of ``q x**2 / 2 - x`` is at 1 / q. Without the square it would be at 5."""

    def solve(q):
        highs = Highs(Program.linear(-np.ones(1), np.ones((1, 1)), 0, 5, 0, 9))
        highs.add_squares(np.array([q]))
        return highs.solve()

    assert solve(2.0).x == pytest.approx([0.5], abs=1e-5)
    assert solve(1e16).status == "failed"


def endless():
    """A market split problem, which would take days."""
    weights = np.random.default_rng(0).integers(0, 100, (8, 70))
    half = weights.sum(axis=1) // 2
    program = Program.linear(np.zeros(70), weights.astype(float), half, half, 0, 1)
    return Highs(replace(program, whole=np.ones(70, bool)), may_be_long=True)


class Enough(Exception):
    pass


def test_long_solves_run_side_by_side_and_stopping_one_leaves_the_other():
    """Each tick shows that its solve is still running."""
    both_running, first_stopped = threading.Barrier(2, timeout=120), threading.Event()
    ticks, ticks_alone = itertools.count(), itertools.count(1)

    def first_tick():
        both_running.wait()
        raise Enough

    def second_tick():
        if next(ticks) == 0:
            both_running.wait()
        if first_stopped.is_set() and next(ticks_alone) == 3:
            raise Enough

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(endless().solve, Limits(tick=first_tick))
        second = pool.submit(endless().solve, Limits(tick=second_tick))
        first.add_done_callback(lambda _: first_stopped.set())
    assert isinstance(first.exception(), Enough) and isinstance(second.exception(), Enough)


def test_ctrl_c_ends_a_long_solve_and_the_program_can_be_solved_again():
    highs, threads = endless(), set(threading.enumerate())
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            highs.solve(Limits(tick=_thread.interrupt_main))
    finally:
        signal.signal(signal.SIGINT, usual)
    assert set(threading.enumerate()) <= threads
    assert highs.solve(Limits(nodes=1)).status == "node_limit"


@pytest.mark.parametrize("kind", ["linear", "integer", "squares"])
def test_large_problems_in_threads_each_get_their_own_optimum(kind):
    """Each x is held up by its own floor, and the dense rows only make the problem large."""
    size = {"linear": 230, "integer": 50, "squares": 50}[kind]
    dense = np.random.default_rng(0).uniform(1, 2, (size, size))
    together = threading.Barrier(3, timeout=120)

    def solve(floor):
        x = cp.Variable(size, integer=kind == "integer")
        cost = cp.sum_squares(x) if kind == "squares" else cp.sum(x)
        problem = cp.Problem(cp.Minimize(cost), [x >= floor, dense @ x >= 1])
        together.wait()
        return solvers.run(problem).value / size

    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(solve, [0.5, 1.5, 2.5]))
    best = {"linear": [0.5, 1.5, 2.5], "integer": [1, 2, 3], "squares": [0.25, 2.25, 6.25]}
    assert found == pytest.approx(best[kind], rel=1e-5)
