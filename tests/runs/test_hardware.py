"""Containers, and the compiler's options."""

import math
import os

import jax
import pytest

import jaxanneal
from jaxanneal import InputError, RunWarning
from jaxanneal.compiling import cache, programs
from jaxanneal.mechanics.backends import hints, skyline
from jaxanneal.runs.hardware import containers
from jaxanneal.runs.planning import preflight
from tests.support import bracket

GB = 10**9


def system(tmp_path, groups, mounts, files):
    """A process's folder, as Linux would show it. Each mount is its root, its folder, and its kind with options."""
    lines = ["24 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw"]
    for root, folder, kind in mounts:
        place = str(tmp_path / folder).replace(" ", "\\040")
        lines.append(f"30 24 0:26 {root} {place} rw,nosuid shared:4 - {kind}")
    for name, text in (files | {"cgroup": groups, "mountinfo": "\n".join(lines)}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    return tmp_path


def test_the_tightest_of_nested_groups_counts(tmp_path):
    files = {
        "all groups/job/cpu.max": "250000 100000",
        "all groups/job/memory.max": 4 * GB,
        "all groups/job/memory.current": 3 * GB,
        "all groups/job/memory.stat": f"anon {2 * GB}\nactive_file {GB // 2}\ninactive_file {GB // 2}",
        "all groups/job/step/cpu.max": "max 100000",
        "all groups/job/step/memory.max": "max",
        "all groups/job/step/task/cpu.max": "400000 100000",
        "all groups/job/step/task/memory.max": 3 * GB,
        "all groups/job/step/task/memory.current": GB // 2,
        "all groups/other/cpu.max": "1000 100000",
    }
    process = system(tmp_path, "0::/job/step/task", [("/", "all groups", "cgroup2 cgroup2 rw")], files)
    assert (containers.cpu_quota(process), containers.memory_left(process)) == (2.5, 2 * GB)


@pytest.mark.parametrize(("root", "below"), [("/", "docker/abc/"), ("/docker/abc", ""), ("/elsewhere", "")])
def test_the_first_interface_whatever_part_of_it_a_container_sees(tmp_path, root, below):
    files = {
        f"cpu/{below}cpu.cfs_quota_us": 50000,
        f"cpu/{below}cpu.cfs_period_us": 100000,
        f"memory/{below}memory.limit_in_bytes": 2 * GB,
        f"memory/{below}memory.usage_in_bytes": GB,
        f"memory/{below}memory.stat": f"inactive_file 0\ntotal_inactive_file {GB // 4}",
    }
    unlimited = {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000, "memory/memory.limit_in_bytes": 2**63}
    mounts = [(root, "cpu", "cgroup cgroup rw,cpu,cpuacct"), (root, "memory", "cgroup cgroup rw,memory")]
    groups = "4:memory:/docker/abc\n3:cpuset:/\n2:cpu,cpuacct:/docker/abc\n0::/"
    process = system(tmp_path, groups, mounts, unlimited | files)
    assert (containers.cpu_quota(process), containers.memory_left(process)) == (0.5, 1.25 * GB)


def test_without_control_groups_there_is_no_limit(tmp_path):
    assert containers.cpu_quota(tmp_path) == containers.memory_left(tmp_path) == math.inf


def test_the_quota_sets_the_cores_and_the_memory_refuses_chains(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for quota, count in ((0.3, 1), (2.0, 2), (2.5, 3), (math.inf, 64)):
        monkeypatch.setattr(containers, "cpu_quota", lambda quota=quota: quota)
        assert containers.core_count() == count
    monkeypatch.setattr(preflight, "memory_left", lambda: GB // 10)
    with pytest.raises(InputError, match=r"but 0\.0\d+ GB is free for them"):
        jaxanneal.anneal(bracket(), chains=10**5)


def test_an_option_that_xla_does_not_know_is_left_out():
    known = {"xla_cpu_prefer_vector_width": 512}
    assert hints.accepted(known | {"xla_cpu_withdrawn_option": True}) == known


def test_a_search_without_its_kernels_warns_and_still_works(monkeypatch):
    monkeypatch.setattr(skyline, "stage", lambda work: work())
    monkeypatch.setattr(programs, "_in_memory", {})
    monkeypatch.setattr(cache, "cache_folder", lambda: None)
    with pytest.warns(RunWarning, match=f"jax {jax.__version__} did not compile the search into its fast kernels"):
        assert jaxanneal.anneal(bracket(), path="skyline", max_nodes=3, chains=2, steps=20).best.verdict.ok
