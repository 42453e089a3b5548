"""Counts what a GPU would launch, from the text of a program that XLA has compiled for one."""

import re
from collections import Counter

# These only name or regroup buffers.
FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier", "partition-id"}
FUSIONS, LIBRARY, COPIES, WAITS, SCATTERS = KINDS = "fusions", "library calls", "copies", "host waits", "scatters"
COMPUTATION = re.compile(r"^(ENTRY )?%([\w.-]+) [^\n]*\{\n(.*?)^\}", re.DOTALL | re.MULTILINE)
OPERATION = re.compile(r" = .*? ([a-z][a-z-]*)\(")
BRANCHES = re.compile(r"branch_computations=\{.*?\}|true_computation=\S+ false_computation=\S+")


def launches(compiled: str, computation: str | None = None) -> Counter[str]:
    """Of one call. A conditional counts as its shortest branch, and a loop of unknown length as one turn."""
    found = COMPUTATION.findall(compiled)
    bodies = {name: body for _, name, body in found}

    def called(line: str, key: str) -> str:
        return re.findall(rf"{key}=%([\w.-]+)", line)[0]

    def of(name: str) -> Counter[str]:
        count: Counter[str] = Counter()
        for line in bodies[name].splitlines():
            operation = match[1] if (match := OPERATION.search(line)) else "tuple"
            if operation == "while":
                turns = re.search(r'known_trip_count":\{"n":"(\d+)', line)
                body = of(called(line, "body"))
                count += sum([body] * int(turns[1]), Counter()) if turns else body + Counter({WAITS: 1})
            elif operation == "conditional":
                branches = map(of, re.findall(r"%([\w.-]+)", BRANCHES.findall(line)[0]))
                count += min(branches, key=Counter.total) + Counter({WAITS: 1})
            elif operation == "call":
                count += of(called(line, "to_apply"))
            elif operation not in FREE:
                count[{"custom-call": LIBRARY, "copy": COPIES}.get(operation, FUSIONS)] += 1
                count[SCATTERS] += " scatter(" in (bodies[called(line, "calls")] if operation == "fusion" else line)
        return count

    return of(computation or next(name for entry, name, _ in found if entry))
