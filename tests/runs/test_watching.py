"""A run's pictures, in Python and in a notebook."""

import sys
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

import jaxanneal
from tests.support import bracket, design

SHORT = {"path": "skyline", "chains": 8, "steps": 200}


def test_on_progress_gets_ever_better_trusses_and_changes_nothing():
    seen = []
    result = jaxanneal.anneal(bracket(), on_progress=seen.append, **SHORT)
    objectives = [snapshot.objective for snapshot in seen if snapshot.objective]
    last = seen[-1]
    assert objectives == sorted(objectives, reverse=True) and last.fraction == 1 and last.seconds > 0
    assert jaxanneal.check(bracket(), design(last.nodes, last.members, last.areas)).mass == pytest.approx(
        last.objective, 1e-4
    )
    assert result.best.to_dict() == jaxanneal.anneal(bracket(), **SHORT).best.to_dict()
    assert "not yet checked" in last._repr_html_() and last._repr_html_().count("stroke-width") == len(last.members)


def test_a_notebook_gets_one_picture_that_is_kept_up_to_date(monkeypatch):
    display = Mock()
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=True)))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    jaxanneal.anneal(bracket(), progress=True, **SHORT)
    assert display.call_count == 1 and display.return_value.update.call_args.args[0].fraction == 1


def test_what_is_no_function_is_refused():
    with pytest.raises(jaxanneal.InputError, match="on_progress"):
        jaxanneal.anneal(bracket(), on_progress=True)
