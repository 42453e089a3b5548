"""Stored programs: a later process need not trace them, and never trusts a stale, damaged or foreign one."""

import os
import subprocess
import sys
from dataclasses import dataclass

import jax
import numpy as np
import pytest

from jaxanneal.compiling import cache, keys, programs


@jax.tree_util.register_static
@dataclass(frozen=True)
class Holder:
    function: object


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path))
    return tmp_path / "jaxanneal-programs"


@pytest.fixture
def run(folder, monkeypatch):
    """Runs a program as a new process would, and returns its result and whether it was traced."""

    def as_new_process(*arguments, function=lambda x: 2 * x):
        monkeypatch.setattr(programs, "_in_memory", {})
        traces = []

        def traced(*arguments):
            traces.append(1)
            return function(*arguments)

        program = programs.stored_program(("test",), lambda: jax.jit(traced), arguments, jax.devices()[:1])
        return np.asarray(program(*arguments)).tolist(), bool(traces)

    return as_new_process


ONE, THREE = np.float32([1]), np.float32([3])


def test_other_numbers_reuse_a_program_untraced_and_another_shape_or_type_does_not(run):
    assert [run(ONE), run(THREE)] == [([2], True), ([6], False)]
    assert [run(np.float32([1, 2])), run(np.int32([1])), run(ONE)] == [([2, 4], True), ([2], True), ([2], False)]


@pytest.mark.parametrize(
    "damage",
    [lambda whole: b"", lambda whole: whole[:-9], lambda whole: whole[:200] + bytes([whole[200] ^ 1]) + whole[201:]],
    ids=["empty", "cut short", "one bit"],
)
def test_a_damaged_program_is_compiled_anew_and_replaced(run, folder, damage):
    run(ONE)
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [run(THREE), run(THREE)] == [([6], True), ([6], False)]


def test_a_whole_file_under_another_name_or_that_jax_cannot_load_is_passed_over(run, folder):
    run(ONE)
    (path,) = folder.iterdir()
    path.rename(folder / f"other{cache.SUFFIX}")
    assert cache.read(folder, "other") is None
    cache.write(folder, path.stem, b"no program")
    assert run(THREE) == ([6], True)


def test_a_program_that_another_user_could_have_written_is_not_loaded(run, folder, monkeypatch):
    run(ONE)
    next(folder.iterdir()).chmod(0o666)
    assert [run(ONE)[1], run(ONE)[1]] == [True, False]
    monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    assert run(ONE)[1]


def test_other_source_code_or_compiler_flags_make_a_program_stale(run, monkeypatch, tmp_path):
    monkeypatch.setattr(keys, "_toolchain", keys._toolchain.__wrapped__)
    monkeypatch.setattr(keys, "PACKAGE", tmp_path)
    for source, traced in ("a = 1", True), ("a = 1", False), ("a = 2", True):
        (tmp_path / "module.py").write_text(source)
        assert run(ONE)[1] == traced
    monkeypatch.setenv("XLA_FLAGS", "--xla_cpu_enable_fast_math=false")
    assert run(ONE)[1]


def test_a_users_function_that_has_changed_under_its_name_gets_a_new_program(run, folder):
    for factor in 2, 5, 2:
        holder = Holder(lambda x, factor=factor: factor * x)
        assert run(holder, ONE, function=lambda holder, x: holder.function(x))[0] == [factor]
    assert len(list(folder.iterdir())) == 2


def test_a_cache_that_is_off_or_cannot_be_written_costs_only_time(run, folder, monkeypatch):
    folder.write_text("a file in the folder's place")
    assert [run(ONE), run(ONE)] == [([2], True)] * 2
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", "")
    assert cache.cache_folder() is None and run(ONE) == ([2], True)


def test_the_programs_that_have_gone_unused_for_longest_make_room(folder, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 2 * (cache.DIGEST_BYTES + 10))
    for age, key in enumerate("ba"):
        cache.write(folder, key, bytes(10))
        os.utime(folder / f"{key}{cache.SUFFIX}", (1e9 - age,) * 2)
    cache.read(folder, "a")
    cache.write(folder, "c", bytes(10))
    assert sorted(path.stem for path in folder.iterdir()) == ["a", "c"]


FACTORISING = """
import jax, numpy as np
from jaxanneal.compiling.programs import stored_program
matrix = np.float32([[4]])
jitted = lambda: print("traced") or jax.jit(jax.numpy.linalg.cholesky)
print(stored_program(("test",), jitted, (matrix,), jax.devices()[:1])(matrix).item())
"""


def test_a_new_process_can_run_a_stored_program_that_calls_lapack(folder):
    said = [subprocess.run([sys.executable, "-c", FACTORISING], capture_output=True, text=True) for _ in range(2)]
    assert [(done.returncode, done.stdout.split()) for done in said] == [(0, ["traced", "2.0"]), (0, ["2.0"])]


def test_a_program_still_runs_after_its_file_was_lost_while_jaxs_own_cache_was_on(folder):
    code = """
import jax, numpy as np
from jaxanneal.compiling.programs import stored_program
x = np.float32([1, 2])
print(stored_program(("test",), lambda: jax.jit(lambda x: 2 * x + 1), (x,), jax.devices()[:1])(x))"""
    environment = os.environ | {"JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    for loses_file in True, False, False:
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=environment)
        assert done.stdout == "[3. 5.]\n", done.stderr
        if loses_file:
            next(folder.iterdir()).unlink()
