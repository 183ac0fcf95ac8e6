"""How often the verdict is right, on the targets of tests/samplers/suite.

    python tests/benchmarks/verdict_suite.py --processes 2 --record runs.jsonl
    python tests/benchmarks/verdict_suite.py --targets 'funnel*' shell_15 --seeds 3
    python tests/benchmarks/verdict_suite.py --table runs.jsonl

It prints a line for each run as it ends, and then a table. Seconds leave out compiling.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import fnmatch
import functools
import inspect
import json
import multiprocessing
import statistics
import sys
import time
import traceback
import warnings
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path

from process import ROOT

sys.path.append(str(ROOT / "tests"))
import armillary as am
from samplers.suite import PROBLEMS, judge

DEFAULT = inspect.signature(am.sample).parameters["sampler"].default
COLUMNS = {
    "Converged and right": lambda run: run["converged"] and run["right"],
    "Converged and wrong": lambda run: run["converged"] and not run["right"],
    "Not converged": lambda run: not run["converged"],
    "With a caution": lambda run: bool(run["cautions"]),
    "With an evidence": lambda run: run["pull"] is not None,
}


def quietly_sample(target, sampler, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", am.ArmillaryWarning)
        return am.sample(target, sampler, threads=1, progress=False, **settings)


@functools.cache
def compiled(name):
    problem = PROBLEMS[name]()
    target = problem.posterior.target()
    z = target.draw_prior(1, seed=0)
    target.evaluate(z), target.gradient(z)
    return problem, target


@functools.cache
def compile_sampler(sampler):
    quietly_sample(compiled("far_modes_2")[1], sampler, max_seconds=5)


def run_one(name, seed, sampler, max_seconds):
    problem, target = compiled(name)
    compile_sampler(sampler)
    run = {"target": name, "seed": seed, "sampler": sampler, "max_seconds": max_seconds}
    run |= {"size": problem.size, "healthy": problem.healthy, "converged": False, "right": False}
    run |= {"pull": None, "cautions": [], "failed": [], "method": None, "evaluations": 0}
    started = time.perf_counter()
    try:
        result = quietly_sample(target, sampler, seed=seed, max_seconds=max_seconds)
    except Exception as error:  # one run's fault must not cost the other hundreds
        traceback.print_exc()
        return run | {"reason": f"raised {error!r}", "seconds": time.perf_counter() - started}
    run["seconds"] = time.perf_counter() - started
    return (run | vars(judge(problem, result))) | {
        "converged": result.converged,
        "problems": result.problems,
        "cautions": [check.name for check in result.checks if check.status == "caution"],
        "failed": [check.name for check in result.checks if check.status == "fail"],
        "method": result.info.get("method"),
        "evaluations": int(result.info.get("evaluations", 0)),
    }


def runs_as_they_end(jobs, processes):
    if processes == 1:
        yield from (run_one(*job) for job in jobs)
        return
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))
    try:
        for future in as_completed([pool.submit(run_one, *job) for job in jobs]):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def line(run):
    verdict = "Converged" if run["converged"] else "NOT CONVERGED"
    parts = [
        f"{run['target']} seed {run['seed']}: {verdict}",
        f"{'right' if run['right'] else 'WRONG'} ({run['reason']})",
        *(f"{key}: {' '.join(run[key])}" for key in ("failed", "cautions") if run[key]),
        f"method {run['method']}",
        "no ln Z" if run["pull"] is None else f"ln Z pull {run['pull']:+.1f}",
        f"{run['evaluations']:,} evaluations",
        f"{run['seconds']:.1f} s",
    ]
    return ", ".join(parts)


def row(label, size, runs):
    counts = [sum(map(counted, runs)) for counted in COLUMNS.values()]
    seconds = statistics.median(run["seconds"] for run in runs)
    return f"| {' | '.join(map(str, [label, size, len(runs), *counts]))} | {seconds:.1f} |"


def goal(column, runs, side, limit, among="runs"):
    count = sum(map(COLUMNS[column], runs))
    met = 100 * count <= limit * len(runs) if side == "most" else 100 * count >= limit * len(runs)
    found = f"{count} of {len(runs)} {among} ({count / len(runs):.1%})"
    return f"| {column} | {found} | at {side} {limit}% | {'met' if met else 'MISSED'} |"


def table(runs):
    lines = [f"| Target | Dimensions | Runs | {' | '.join(COLUMNS)} | Median seconds |"]
    lines.append("|---" * (len(COLUMNS) + 4) + "|")
    for name in dict.fromkeys([*PROBLEMS, *(run["target"] for run in runs)]):
        if own := [run for run in runs if run["target"] == name]:
            lines.append(row(f"`{name}`{'' if own[0]['healthy'] else ' †'}", own[0]["size"], own))
    lines += [row("All", "", runs), ""]
    lines += ["† Not healthy: a rare basin, or weight on a prior's edge, deserves a caution.", ""]
    lines += ["| Outcome | Found | Goal | |", "|---|---|---|---|"]
    lines.append(goal("Converged and wrong", runs, "most", 1))
    lines.append(goal("Converged and right", runs, "least", 90))
    if healthy := [run for run in runs if run["healthy"]]:
        lines.append(goal("With a caution", healthy, "most", 5, "healthy runs"))
    return "\n".join(lines)


def recorded(path, sampler):
    """A run that was repeated counts once, as it last ended."""
    runs = map(json.loads, path.read_text().splitlines())
    return [*{(r["target"], r["seed"]): r for r in runs if r["sampler"] == sampler}.values()]


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--targets", nargs="+", default=["*"], help="names or patterns (default: all)")
    add("--seeds", type=int, default=20, help="how many for each target (default: 20)")
    add("--first-seed", type=int, default=1)
    add("--sampler", default=DEFAULT, help=f"default: {DEFAULT}")
    add("--max-seconds", type=float, default=60, help="for each run (default: 60)")
    add("--processes", type=int, default=1, help="each runs one fit on one thread")
    add("--record", type=Path, metavar="FILE", help="append each run to this JSON-lines file")
    add("--table", type=Path, metavar="FILE", help="run nothing, and make the table from this file")
    options = parser.parse_args()
    for pattern in options.targets:
        if not fnmatch.filter(PROBLEMS, pattern):
            parser.error(f"{pattern} matches none of: {', '.join(PROBLEMS)}")
    names = [n for n in PROBLEMS if any(fnmatch.fnmatch(n, each) for each in options.targets)]

    if options.table:
        runs = [run for run in recorded(options.table, options.sampler) if run["target"] in names]
    else:
        seeds = range(options.first_seed, options.first_seed + options.seeds)
        # Seed by seed, so that a run cut short has covered every target.
        jobs = [(n, seed, options.sampler, options.max_seconds) for seed in seeds for n in names]
        runs = []
        for run in runs_as_they_end(jobs, options.processes):
            runs.append(run)
            print(line(run), flush=True)
            if options.record:
                with options.record.open("a") as file:
                    print(json.dumps(run), file=file)
    if not runs:
        parser.error(f"there are no runs of the sampler {options.sampler} on these targets")
    print(f"\n{table(runs)}")


if __name__ == "__main__":
    main()
