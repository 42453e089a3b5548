"""Long runs, with real processes: kills at random moments, two cores against one, memory, and what checkpoints cost."""

import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from experiments.common import COLOURS, PROBLEMS, launch, markdown, options, panels, publish, watch_run

PROBLEM = PROBLEMS / "cantilever-open-stress.toml"


def designs(folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in (folder / "designs").glob("*.json")}


def kill_and_resume(out: Path, flags: list[object], kills: int, longest: float, rng: np.random.Generator) -> int:
    """Kills each sitting at a random moment, then lets the last one finish. Gives the number of kills that landed."""
    process, landed = launch("run", PROBLEM, "--out", out, *flags, "--checkpoint-every", 0.2), 0
    while not (out / "setup.json").exists():
        time.sleep(0.02)
    for _ in range(kills):
        try:
            process.wait(rng.uniform(0, longest))
            break
        except psutil.TimeoutExpired:
            process.kill()
            process.wait()
            process, landed = launch("resume", out), landed + 1
    if process.wait():
        raise SystemExit("the last resume failed")
    return landed


def rate(run: dict) -> float:
    return run["chains"] * run["steps"] / run["search_seconds"]


def main() -> None:
    chosen = options(__doc__)
    steps, kills, counts = (200, 1, [512]) if chosen.quick else (6000, 20, [512, 32768, 65536])
    with tempfile.TemporaryDirectory() as scratch:
        work, flags = Path(scratch), ["--seed", chosen.seed, "--chains", 512, "--steps"]
        watch_run(PROBLEM, work / "warm", *flags, 10)  # so that every later run finds its program compiled
        short, short_memory = watch_run(PROBLEM, work / "short", *flags, steps)
        long, long_memory = watch_run(PROBLEM, work / "long", *flags, 10 * steps)
        landed = kill_and_resume(work / "killed", [*flags, 10 * steps], kills, 5.0, np.random.default_rng(chosen.seed))
        same = designs(work / "killed") == designs(work / "long")
        rows = [[f"{landed} kills at random moments of one run", "the same designs" if same else "DIFFERENT designs"]]
        peaks = f"{short_memory[:, 1].max():.0f} MB, then {long_memory[:, 1].max():.0f} MB"
        rows.append([f"peak memory at {short['steps']} steps, then at {long['steps']}", peaks])
        by_chains = [short_memory[:, 1].max()]
        for count in counts[1:]:
            for attempt in ("cold", "warm"):
                memory = watch_run(PROBLEM, work / f"{attempt}{count}", "--chains", count, "--steps", 12)[1]
            by_chains.append(memory[:, 1].max())
        rows.append(
            [f"peak memory at {', '.join(map(str, counts))} chains", ", ".join(f"{mb:.0f}" for mb in by_chains) + " MB"]
        )
        if not chosen.quick:
            ratios = []
            for pair in range(3):
                one, two = (
                    watch_run(PROBLEM, work / f"{pair}-{cores}", *flags, 2 * steps, cores=cores)[0] for cores in (1, 2)
                )
                ratios.append(rate(two) / rate(one))
            rows.append(["two cores against one, in three pairs", ", ".join(f"{ratio:.2f}" for ratio in ratios)])
            saved, memory = watch_run(PROBLEM, work / "saved", "--time-limit", 70)
            rows.append(["wall time under --time-limit 70", f"{memory[-1, 0]:.0f} s"])
            rows.append(["checkpoints' share of that run", f"{saved['checkpoint_seconds'] / memory[-1, 0]:.1%}"])

    figure, (over_time, over_chains) = panels(2, 2)
    for run, memory, colour in zip((short, long), (short_memory, long_memory), COLOURS):
        over_time.plot(*memory[memory[:, 1] > 0].T, color=colour, label=f"{run['steps']} steps")
    over_time.set(xlabel="seconds", ylabel="resident memory (MB)")
    over_time.legend()
    over_chains.plot(counts, by_chains, "o-", color=COLOURS[0])
    over_chains.set(xlabel="chains", ylabel="peak memory (MB)", ylim=0)
    publish("resilience", chosen, figure, markdown(["trial", "result"], rows))
    if not same:
        raise SystemExit("the killed run ended with different designs")


if __name__ == "__main__":
    main()
