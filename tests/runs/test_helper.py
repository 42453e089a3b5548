"""The second process, which shares the finishing and changes no result."""

import functools
import os
import sys
import time

import pytest

from jaxanneal.runs.helper import HelperProcess


def process_of(helper):
    """Hands over until the helper has begun in time, since work that it has not begun is taken back."""
    for _ in range(600):
        result = helper.begin(os.getpid)
        time.sleep(0.05)
        if (process := result()) != os.getpid():
            return process
    pytest.fail("the helper did no work")


def test_work_is_done_elsewhere_in_order_and_the_process_ends_with_the_run():
    with HelperProcess() as helper:
        process = process_of(helper)
        assert helper.map(abs, range(-50, 0)) == list(range(50, 0, -1))
    with pytest.raises(ProcessLookupError):
        os.kill(process, 0)


def test_what_cannot_be_sent_or_fails_there_is_done_here():
    with HelperProcess() as helper:
        process_of(helper)
        assert helper.map(lambda item: item + 1, [1, 2]) == [2, 3]
        failing = helper.begin(functools.partial(int, "x"))
        time.sleep(0.2)
        with pytest.raises(ValueError, match="invalid literal"):
            failing()
        assert helper.map(abs, [-1, -2]) == [1, 2]


def test_a_helper_that_cannot_start_is_not_missed(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    with HelperProcess() as helper:
        assert helper.map(abs, [-1, -2]) == [1, 2]
