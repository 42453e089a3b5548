"""Joining, and dealing out the chains. Threads stand for processes, on loopback only."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxanneal import InputError, RunWarning
from jaxanneal.errors import PeerLost
from jaxanneal.runs.hardware.machine import Hardware
from jaxanneal.runs.interrupts import StopRequest
from jaxanneal.runs.sharing import links
from jaxanneal.runs.sharing.cluster import join
from jaxanneal.runs.sharing.follower import follow
from jaxanneal.runs.sharing.leader import Team, deal
from jaxanneal.runs.sharing.messages import Message
from tests.runs.support import free_port


def joining(*places, seconds=20, port=None):
    """The links, or the refusal, of each process, given its idea of the size and its index."""
    port = port or free_port()
    with ThreadPoolExecutor(len(places)) as pool:
        ends = [pool.submit(links.link_up, "127.0.0.1", port, size, index, seconds) for size, index in places]
    return [end.exception() or end.result() for end in ends]


def test_messages_pass_both_ways_and_a_slow_process_is_waited_for(monkeypatch):
    monkeypatch.setattr(links, "GREETING_SECONDS", 0.2)
    first, slow, third = joining((3, 0), (3, 1), (3, 2), seconds=1)
    first.scatter([b"a" * 10**7, b""])
    assert (slow.scatter([]), third.scatter([])) == (b"a" * 10**7, b"")
    third.gather(b"3")
    with ThreadPoolExecutor() as pool:
        pool.submit(lambda: (time.sleep(1.5), slow.gather(b"2")))  # for longer than any limit on joining
        assert first.gather(b"") == [b"2", b"3"]
    first.close()
    for other in (slow, third):
        with pytest.raises(PeerLost):
            other.scatter([])
        other.close()


@pytest.mark.parametrize(
    ("places", "seconds", "words"),
    [
        ([(3, 0), (3, 2)], 1, "process 1 of 3 did not join within 1 s, so nothing was run"),
        ([(2, 0)], 0.1, "which only that machine can reach"),
        ([(2, 1)], 0.1, "process 0 did not answer on 127.0.0.1"),
        ([(2, 0), (3, 1)], 20, "process 1 expects 3 processes, and 0 expects 2"),
        ([(3, 0), (3, 1), (3, 1)], 20, "two processes have the index 1"),
    ],
)
def test_a_join_that_fails_gives_every_process_the_reason(places, seconds, words):
    for end in joining(*places, seconds=seconds):
        assert isinstance(end, InputError) and words in str(end)


@pytest.mark.parametrize("where", ["follower", "leader's part", "leader, between orders", "leader's last order"])
def test_an_unexpected_error_ends_every_process_though_its_links_stay_open(where):
    def passing(place):
        if place == where:
            raise ZeroDivisionError

    unwritable = SimpleNamespace(designs=[SimpleNamespace(to_dict=lambda: passing("leader's last order"))])

    def lead(own):
        team = Team(own, StopRequest())
        with team.told_of_failure():
            team.ask([Message({"order": "introduce", "setup": {}})] * 2, lambda: passing("leader's part"))
            passing("leader, between orders")
            team.dismiss(unwritable)

    ends = joining((3, 0), (3, 1), (3, 2))
    with ThreadPoolExecutor(3) as pool:
        sides = [
            pool.submit(lead, ends[0]),
            pool.submit(follow, ends[1], lambda setup: passing("follower")),
            pool.submit(follow, ends[2], lambda setup: None),
        ]
        try:
            errors = [type(side.exception(30)) for side in sides]
        finally:
            for end in ends:
                end.close()
    assert errors == [ZeroDivisionError if at == (where == "follower") else PeerLost for at in range(3)]


def test_a_port_in_use_is_refused():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "cannot listen on 127.0.0.1" in str(joining((2, 0), port=taken.getsockname()[1])[0])


def test_a_stranger_on_the_port_is_passed_over():
    port = free_port()
    with ThreadPoolExecutor() as pool:
        first = pool.submit(links.link_up, "127.0.0.1", port, 2, 0, 20)
        for words in (b"GET / HTTP/1.1\r\n\r\n", links.LENGTH.pack(2) + b"[]", b""):
            while True:
                with socket.socket() as stranger:
                    if not stranger.connect_ex(("127.0.0.1", port)):
                        stranger.sendall(words)
                        break
        ends = links.link_up("127.0.0.1", port, 2, 1, 20), first.result()
    ends[1].scatter([b"order"])
    assert ends[0].scatter([]) == b"order"
    for end in ends:
        end.close()


def test_only_a_host_name_that_resolves_to_loopback_widens_the_interface(monkeypatch):
    known = {"node1": "127.0.1.1", "localhost": "127.0.0.1", "127.0.1.1": "127.0.1.1", "node1-fast": "192.0.2.1"}
    monkeypatch.setattr(socket, "getaddrinfo", lambda host, *_, **__: [(socket.AF_INET, 1, 6, "", (known[host], 1))])
    monkeypatch.setattr(socket, "gethostname", lambda: "node1.example.org")
    for host in ("localhost", "127.0.1.1", "node1-fast"):
        assert links.listening_address(host, 1)[1] == known[host]
    with pytest.warns(RunWarning, match="node1 is 127.0.1.1 on this machine, so process 0 listens on every interface"):
        assert links.listening_address("node1", 1)[1] == ""


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("localhost", 2, 0), "needs all of"),
        (("localhost:7777", 2, None), "needs all of"),
        (("localhost:77777", 2, 0), "no port 77777"),
        (("localhost:7777", 2, 2), "numbered from 0 to 1"),
        (("localhost:7777", 10**6, 0), "over the limit of 1000"),
    ],
)
def test_bad_flags_are_refused_at_once(flags, words):
    with pytest.raises(InputError, match=words):
        join(*flags, False, True)


@given(st.integers(1, 3000), st.sampled_from([1, 128]), st.lists(st.integers(1, 9), min_size=1, max_size=5))
def test_every_chain_is_dealt_once_and_no_device_gets_more_than_it_must(chains, block, devices):
    shares = deal(chains, block, devices)
    assert [chain for share in shares for chain in range(chains)[share.rows]] == list(range(chains))
    turns = [-(-share.blocks // count) for share, count in zip(shares, devices)]
    assert max(turns) == -(-chains // (block * sum(devices))) and shares[0].chains


def test_a_few_long_chains_go_to_every_process_before_one_gets_two():
    assert [share.chains for share in deal(4, 1, [16, 2, 2])] == [2, 1, 1]


def test_the_processes_need_one_kind_of_device():
    large, small = Hardware("gpu", "H100", 4, 60), Hardware("gpu", "A100", 1, 30)
    assert Hardware.joined([large, small]) == ("gpu", "A100 and H100", 5, 30)
    with pytest.raises(InputError, match="0 has a GPU, 1 has a CPU"):
        Hardware.joined([large, Hardware("cpu", "any", 2)])
