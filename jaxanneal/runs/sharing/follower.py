"""The side of every process but the first: it advances the chains that it is sent, and touches no folder."""

import functools
from collections.abc import Callable
from typing import Any

import jax

from jaxanneal.designs.result import Result
from jaxanneal.errors import InputError, Interrupted, PeerLost
from jaxanneal.mechanics.evaluation import is_audited
from jaxanneal.problem.model import Problem
from jaxanneal.runs.hardware.loop import Loop, Share
from jaxanneal.runs.hardware.machine import Hardware, local_hardware
from jaxanneal.runs.interrupts import StopRequest
from jaxanneal.runs.planning.plan import Plan, method_of, model_of
from jaxanneal.runs.planning.preflight import require_memory
from jaxanneal.runs.rounds import local_loop
from jaxanneal.runs.sharing.links import Links
from jaxanneal.runs.sharing.messages import Message
from jaxanneal.runs.store.folder import stored_design
from jaxanneal.search.chains import Controls, Round
from jaxanneal.search.state import state_template


class Follower:
    """Carries out the first process's orders."""

    problem: Problem

    def __init__(self, problem_of: Callable[[dict[str, Any]], Problem]) -> None:
        self._problem_of = problem_of
        self._loop: Loop | None = None

    @functools.cached_property
    def _hardware(self) -> Hardware:
        """Starts the devices. That waits for an order, so that the others hear of it if they fail."""
        return local_hardware()

    def answer(self, order: Message) -> Message:
        """Carries out one order, and returns the answer to it."""
        match order.record:
            case {"order": "introduce", "setup": setup}:
                self.problem = self._problem_of(setup)
                return Message({"hardware": self._hardware})
            case {"order": "plan", "plan": plan, "share": share}:
                self._take_share(Plan.from_record(plan), Share(*share))
            case {"order": "compile", "rules": rules} if self._loop:
                chains, controls, round_ = order.shaped(self._layout)
                self._loop.compile(chains, controls, round_, rules)
            case {"order": "advance", "span": span} if self._loop:
                chains, controls, round_ = order.shaped(self._layout)
                return Message({}, self._loop.advance(chains, controls, round_, span))
        return Message({})

    def _take_share(self, plan: Plan, share: Share) -> None:
        """Builds the loop for this process's chains, if it is given any."""
        if not share.chains:
            return
        require_memory(self.problem, plan._replace(chains=share.chains), self._hardware)
        model = model_of(self.problem, plan)
        self._loop = local_loop(model, method_of(plan, model).sampler, plan.platform, share)
        chains = state_template(model.optional_fields, is_audited(model)).chains
        self._layout: Any = chains, Controls._make(Controls._fields), Round._make(Round._fields)

    def result(self, ending: dict[str, Any]) -> Result:
        """Returns the run's result from the last order, or raises what ended the run."""
        if "lost" in ending:
            raise PeerLost
        if "refusal" in ending:
            raise InputError(ending["refusal"])
        result = None
        if "run" in ending:
            designs = tuple(stored_design(self.problem, design, "process 0") for design in ending["designs"])
            nearest = ending["nearest"] and stored_design(self.problem, ending["nearest"], "process 0")
            result = Result(self.problem, designs, nearest, ending["run"], None)
        if "interrupted" in ending or not result:
            raise Interrupted(result)
        return result


def follow(links: Links, problem_of: Callable[[dict[str, Any]], Problem]) -> Result:
    """Follows orders until the run ends, and returns its result. `problem_of` takes the setup, and may refuse it."""
    follower = Follower(problem_of)
    failure = None
    with StopRequest() as stop:
        while (order := Message.decoded(links.scatter([]))).record["order"] != "end":
            try:
                answer = follower.answer(order)
            except InputError as refusal:
                answer = Message({"refusal": str(refusal)})
            except (MemoryError, jax.errors.JaxRuntimeError) as error:
                answer = Message({"refusal": f"its device failed ({str(error)[:200]}). Resume the run without it."})
            except Exception as error:  # the others must hear of it first, or they would wait in a collective
                answer = Message({"lost": True})
                failure = error
            links.gather(answer._replace(record=answer.record | {"stop": stop.asked}).encoded())
    if failure:
        raise failure
    return follower.result(order.record)
