"""The first process's side: it gives each of the others an order, and has every answer before it gives the next."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import jax
import numpy as np

from jaxanneal.designs.result import Result
from jaxanneal.errors import InputError, Interrupted, PeerLost
from jaxanneal.mechanics.trees import tree_index
from jaxanneal.runs.hardware.loop import Advanced, Loop, Share, Span
from jaxanneal.runs.hardware.machine import Hardware, local_hardware
from jaxanneal.runs.interrupts import StopRequest
from jaxanneal.runs.planning.plan import Plan
from jaxanneal.runs.sharing.links import Links
from jaxanneal.runs.sharing.messages import Message
from jaxanneal.search.chains import Chains, Controls, Round

T = TypeVar("T")
Part = tuple[Chains, Controls, Round]


def deal(chains: int, block: int, devices: list[int]) -> list[Share]:
    """Returns each process's share. They get a block in turn, each while it has a device with fewer than the others."""
    turns = [process for rank in range(max(devices)) for process, count in enumerate(devices) if rank < count]
    counts = np.bincount(np.resize(turns, math.ceil(chains / block)), minlength=len(devices)).tolist()
    firsts = np.cumsum([0, *counts]).tolist()
    return [Share(at, block, max(min(count * block, chains - at * block), 0)) for at, count in zip(firsts, counts)]


class Team:
    """The processes of a run, as the first one commands them."""

    def __init__(self, links: Links, stop: StopRequest) -> None:
        self._links = links
        self._stop = stop
        self._machines: list[Hardware] = []
        self._dismissed = False

    def ask(self, orders: list[Message], own_part: Callable[[], T]) -> tuple[T, list[Message]]:
        """Sends the orders, does this process's own part meanwhile, and returns its outcome with the answers."""
        self._links.scatter([order.encoded() for order in orders])
        try:
            own = own_part()
        except Exception:
            self._links.gather(b"")  # so that they are ready to hear of it
            raise
        answers = [Message.decoded(data) for data in self._links.gather(b"")]
        for index, answer in enumerate(answers, 1):
            self._stop.asked |= answer.record["stop"]
            if "lost" in answer.record:
                self.dismiss(None, lost=True)
                raise PeerLost
            if "refusal" in answer.record:
                raise InputError(f"process {index}: {answer.record['refusal']}")
        return own, answers

    def _to_all(self, **record: Any) -> list[Message]:
        """Returns the same order for each of the other processes."""
        return [Message(record)] * (self._links.size - 1)

    def introduce(self, setup: dict[str, Any]) -> None:
        """Tells the others the problem, and learns their hardware."""
        own, answers = self.ask(self._to_all(order="introduce", setup=setup), local_hardware)
        self._machines = [own, *(Hardware(*answer.record["hardware"]) for answer in answers)]

    @property
    def size(self) -> int:
        """Returns the number of processes."""
        return self._links.size

    @property
    def hardware(self) -> Hardware:
        """Returns all their devices as one."""
        return Hardware.joined(self._machines)

    def loop(self, plan: Plan, local_loop: Callable[[Share], Loop]) -> Loop:
        """Deals out the chains, and returns a loop that advances them on every process."""
        devices = [machine.devices for machine in self._machines]
        shares = deal(plan.chains, plan.block, devices)
        orders = [Message({"order": "plan", "plan": plan.to_record(), "share": share}) for share in shares[1:]]
        own = self.ask(orders, lambda: local_loop(shares[0]))[0]
        return SharedLoop(self, own, shares, sum(min(count, share.blocks) for count, share in zip(devices, shares)))

    def dismiss(self, result: Result | None, **record: Any) -> None:
        """Ends the other processes, with the result if there is one. The run is safe whoever is left to hear."""
        if self._dismissed:
            return
        if result:
            found = {"designs": [design.to_dict() for design in result.designs]}
            record |= found | {"run": result.run, "nearest": result.nearest and result.nearest.to_dict()}
        orders = [order.encoded() for order in self._to_all(order="end", **record)]
        self._dismissed = True  # only now, so that a failure above can still be told to the others
        with contextlib.suppress(PeerLost):
            self._links.scatter(orders)

    @contextlib.contextmanager
    def told_of_failure(self) -> Iterator[None]:
        """Passes on any failure within, so that every process ends with the same message and status."""
        try:
            yield
        except InputError as refusal:
            self.dismiss(None, refusal=str(refusal))
            raise
        except Interrupted as stop:
            try:
                self.dismiss(stop.result, interrupted=True)
            finally:
                self.dismiss(None, lost=True)  # if that failed
            raise
        except PeerLost:
            raise
        except Exception:
            self.dismiss(None, lost=True)
            raise


class SharedLoop:
    """A `Loop` over several processes."""

    def __init__(self, team: Team, own: Loop, shares: list[Share], device_count: int) -> None:
        self._team = team
        self._own = own
        self._shares = shares
        self.device_count = device_count

    def _dealt(
        self, order: dict[str, Any], split: tuple[Chains, Controls], round_: Round
    ) -> tuple[Part, list[Message]]:
        """Returns this process's arguments, and the order for each of the others with theirs."""
        own, *others = ((*tree_index(split, share.rows), round_) for share in self._shares)
        return own, [Message(order, part) for part in others]

    def compile(self, chains: Chains, controls: Controls, round_: Round, rules: list[int]) -> None:
        """Has every process compile its loop."""
        part, orders = self._dealt({"order": "compile", "rules": rules}, (chains, controls), round_)
        self._team.ask(orders, lambda: self._own.compile(*part, rules))

    def advance(self, chains: Chains, controls: Controls, round_: Round, span: Span) -> Advanced:
        """Has every process take the steps of this span, and joins their chains again."""
        part, orders = self._dealt({"order": "advance", "span": span}, (chains, controls), round_)
        own, answers = self._team.ask(orders, lambda: self._own.advance(*part, span))
        others = (answer.shaped(own) for answer in answers if answer.arrays)
        return jax.tree.map(lambda *parts: np.concatenate(parts), own, *others)
