"""Time to a bulk ESS of 1,000 on the eight inference problems: ours, NumPyro's and nutpie's.

    python tests/benchmarks/inference_sampling.py --nutpie-python PYTHON --record times.jsonl
    python tests/benchmarks/inference_sampling.py --sides armillary --record times.jsonl

Each side has 4 chains, two cores, double precision and its default settings. Warm-up counts and
compiling does not. The ESS is the least among the parameters that the reference lists, and every
run's means are checked against the reference's. Times are medians over the seeds.

We get eight_schools and radon centred, as MODELS.md states them. The peers get them non-centred,
which they need in order to be right. Our time is the whole of `am.sample`, with its search, verdict
and evidence. A peer is told by a free pilot how many draws to take, and pays for no diagnostics.
NumPyro has no default warm-up, and gets the customary 1,000. nutpie gets PyMC's numba backend.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean

import table
from process import ROOT

sys.path.append(str(ROOT / "tests"))
from inference_problems import PROBLEMS

PEERS = {"numpyro": "NumPyro", "nutpie": "nutpie", "nutpie-low-rank": "nutpie, low rank"}
SIDES = {"armillary": "Armillary"} | PEERS
AIMS = {"numpyro": "3x", "nutpie": "1x"}
CLOCKS = {"wall": "Wall time on two cores", "cpu": "CPU time"}


def measured(python, side, seeds, problems):
    command = [python, Path(__file__).with_name("inference_sides.py"), side, str(seeds), *problems]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        yield from map(json.loads, process.stdout)
    if process.returncode:
        sys.exit(f"The side {side} failed.")


def line(found):
    return (
        "{side} {problem}: {wall:.3g} s wall, {cpu:.3g} s CPU, ESS {ess:.0f}, {evaluations:,} "
        "evaluations, {divergences} divergences, means within {mean_error:.2f} SD"
    ).format(**found) + marks(found)


def marks(found):
    failed = f" ({found['failed']} of {found['runs']} wrong or not converged)"
    short = f" (ESS only {found['ess']:.0f})" * (found["ess"] < 750)
    return " (extrapolated)" * found["extrapolated"] + short + failed * bool(found["failed"])


def ratios(times, peer, clock):
    return {
        name: times[peer, name][clock] / times["armillary", name][clock]
        for name in PROBLEMS
        if (peer, name) in times and ("armillary", name) in times
    }


def full_table(times, clock):
    sides = [side for side in SIDES if any((side, name) in times for name in PROBLEMS)]
    slower = {side: ratios(times, side, clock) if side in PEERS else {} for side in sides}

    def cell(side, name):
        if not (found := times.get((side, name))):
            return ""
        ratio = f", {slower[side][name]:.2f}x" if name in slower[side] else ""
        return table.duration(found[clock]) + ratio + marks(found)

    names = [name for name in PROBLEMS if any((side, name) in times for side in sides)]
    means = [f"{geometric_mean(each.values()):.2f}x" if each else "" for each in slower.values()]
    rows = [[CLOCKS[clock], *map(SIDES.get, sides)], ["---"] * (len(sides) + 1)]
    rows += [[f"`{name}`", *(cell(side, name) for side in sides)] for name in names]
    return "\n".join(f"| {' | '.join(row)} |" for row in [*rows, ["Geometric mean", *means]])


def brief_rows(times):
    for peer, label in PEERS.items():
        for clock, kind in (("wall", "wall"), ("cpu", "CPU")):
            if names := list(ratios(times, peer, clock)):
                ours, theirs = (
                    geometric_mean(times[side, name][clock] for name in names)
                    for side in ("armillary", peer)
                )
                case = (
                    f"{len(names)} inference problems to ESS 1,000, geometric mean of {kind} time"
                )
                table.times(case, ours, label, theirs, AIMS.get(peer, ""))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--sides", nargs="*", choices=SIDES, default=list(SIDES), help="none: only the tables")
    add("--problems", nargs="+", choices=PROBLEMS, default=list(PROBLEMS))
    add("--seeds", type=int, default=3, help="timed runs of each side on each problem")
    add("--nutpie-python", default=sys.executable, help="a Python with the nutpie group")
    add("--record", type=Path, help="append to this JSON-lines file, and use the times it has")
    add("--brief", action="store_true", help="print only rows for the table of run.py")
    options = parser.parse_args()

    kept = options.record.read_text() if options.record and options.record.exists() else ""
    times = {(each["side"], each["problem"]): each for each in map(json.loads, kept.splitlines())}
    for side in options.sides:
        python = options.nutpie_python if side.startswith("nutpie") else sys.executable
        for found in measured(python, side, options.seeds, options.problems):
            times[side, found["problem"]] = found
            print(line(found), file=sys.stderr, flush=True)
            if options.record:
                with options.record.open("a") as file:
                    print(json.dumps(found), file=file)
    if options.brief:
        brief_rows(times)
    else:
        print(*(full_table(times, clock) for clock in CLOCKS), sep="\n\n")
    if any(each["failed"] for (side, _), each in times.items() if side == "armillary"):
        sys.exit("Some of our runs were wrong or not converged.")


if __name__ == "__main__":
    main()
