"""Times kfest on models of growing size, and prints its peak memory.

usage: scale.py KFEST [start_up|ces|mixture|translog|controls|series|effects ...]
"""

import random
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import LEVEL, MODELS, Kfest, Row, Run, at_random, local_level


def show(work: str, run: Run) -> None:
    print(f"  {work:58}{run.seconds:8.3f} s {run.mebibytes:6.0f} MiB", flush=True)


def varied(row: Row) -> float | None:
    """Spreads the neutral values. Rows that differ only in their period stay equal, as stages and ties need."""
    generator = random.Random(row["category"] + row["name1"] + row["name2"])
    if "*" in row["name2"]:
        return generator.uniform(-0.008, 0.008)
    if row["name1"].endswith("1") or row["category"] not in ("loadings", "controls", "meas_sds"):
        return None
    return generator.uniform(0.7, 1.3)


def start_up(kfest: Kfest) -> None:
    print("start-up")
    ours = kfest.run("--version", repeats=50).seconds
    print(f"  {'kfest --version':58}{1000 * ours:8.3f} ms")
    if shutil.which("go"):
        (kfest.folder / "empty.go").write_text("package main\n\nfunc main() {}\n")
        subprocess.run(["go", "build", "empty.go"], cwd=kfest.folder, check=True)
        empty = Kfest(kfest.folder / "empty", kfest.folder).run(repeats=50).seconds
        print(f"  {'beyond an empty Go program':58}{1000 * (ours - empty):8.3f} ms")


def ces_sample(kfest: Kfest, people: int) -> Path:
    def early_wage(_person: str, column: str, period: str) -> bool:
        return column == "wage" and period != "7"

    model = MODELS / "ces.yaml"
    return kfest.simulate(model, kfest.parameters(model, varied), "-n", people, "--draw-once", "x=uniform(0,1)", skip=early_wage, id_prefix="person-")


def ces(kfest: Kfest) -> None:
    model = MODELS / "ces.yaml"
    params = kfest.parameters(model, varied)
    print("CES, 3 factors, 8 periods, 203 parameters")
    data = ces_sample(kfest, 4000)
    for flags in (["--threads", "1"], ["--threads", "2"], ["--threads", "1", "--backend", "portable"]):
        result = kfest.run("bench", model, data, "--params", params, "--format", "json", *flags).json()
        work = f"4,000 people, value and gradient, {result['backend']}, threads: {result['threads']}"
        print(f"  {work:58}{result['gradient_ms']:8.3f} ms")
    for errors in ("opg", "hessian"):
        show(f"4,000 people, estimate --se {errors}", kfest.estimate(model, data, "--se", errors, repeats=5))
    fit = kfest.folder / "ces-fit"
    kfest.estimate(model, data, "--se", "opg", "--out", fit)
    show("4,000 people, profile of phi, one thread", kfest.run("profile", fit, "--rows", "period=0,name2=phi", "--threads", "1", repeats=3))
    runs = {people: kfest.estimate(model, ces_sample(kfest, people), "--se", "opg", repeats=3) for people in (40_000, 400_000)}
    for people, run in runs.items():
        show(f"{people:,} people, ids as text, estimate --se opg", run)
    print(f"  {'ten times the people':58}{runs[400_000].seconds / runs[40_000].seconds:8.1f} times as long")


def mixture(kfest: Kfest) -> None:
    model = MODELS / "family.yaml"
    gaps = at_random(0.25)
    design = ("-n", 2207, "--draw", "age=normal(0,1)")
    data = kfest.simulate(model, kfest.parameters(model, varied), *design, skip=lambda *cell: "age" not in cell and gaps(*cell))
    run = kfest.estimate(model, data, "--se", "opg", repeats=3)
    print(f"CES, 5 factors, 2 mixture components, {run.json()['n_free']:,} parameters, 25% missing")
    show("2,207 people, estimate --se opg", run)


def translog(kfest: Kfest) -> None:
    model = MODELS / "translog.yaml"
    data = kfest.simulate(model, kfest.parameters(model, varied), "-n", 18_000, skip=at_random(0.2))
    run = kfest.estimate(model, data, "--se", "opg")
    print(f"translog, 8 factors, 16 periods, {run.json()['n_free']:,} parameters, 20% missing")
    show("18,000 people, estimate --se opg", run)


def controls(kfest: Kfest) -> None:
    names = [f"x{i}" for i in range(100)]
    factors = {
        f: {
            "measurements": [f"{f}{i}" for i in (1, 2, 3)],
            "transition_function": "linear",
            "normalizations": {"loadings": {f"{f}1": 1}, "intercepts": {f"{f}1": 0}},
        }
        for f in "ab"
    }
    model = kfest.model("controls", {"periods": 4, "controls": names, "factors": factors})
    draws = [flag for name in names for flag in ("--draw-once", f"{name}=normal(0,1)")]
    data = kfest.simulate(model, kfest.parameters(model, varied), "-n", 3000, *draws, skip=at_random(0))
    run = kfest.estimate(model, data, "--se", "none", repeats=2)
    print(f"2 factors, 100 controls, {run.json()['n_free']:,} parameters")
    show("3,000 people, estimate --se none", run)


def series(kfest: Kfest) -> None:
    print("single series")
    params, data = local_level(kfest, 1_000_000)
    for flags in ([], ["--smooth"]):
        show(" ".join(["local level, 1,000,000 steps, filter", *flags]), kfest.run("filter", LEVEL, data, "--params", params, *flags))
    model = MODELS / "seasonal.yaml"
    variances = {"var_level": 0.5, "var_slope": 0.01, "var_season": 0.2, "var_noise": 1.0}
    params = kfest.parameters(model, lambda row: variances[row["name1"]])
    data = kfest.simulate(model, params, "--periods", 2000, skip=at_random(0.05))
    show("seasonal, 40 states, 2,000 steps, estimate", kfest.estimate(model, data))


def effects(kfest: Kfest) -> None:
    print("one state behind many series with diagonal noise, 100 steps")
    for count in (100, 200, 400):
        names = [f"y{i}" for i in range(count)]
        model = kfest.model("many", {
            "states": ["cycle"],
            "observations": names,
            "parameters": {"persistence": {"start": 0.7, "lower": -0.99, "upper": 0.99}, "noise": {"start": 1, "lower": 0}},
            "transition": {"cycle": "persistence * cycle"},
            "shock_cov": [1],
            "observation": {name: f"{1 + i / count} * cycle" for i, name in enumerate(names)},
            "measurement_cov": ["noise"] * count,
            "initial": "stationary",
        })
        params = kfest.parameters(model, lambda _: None)
        show(f"{count} series, effects", kfest.run("effects", model, "--params", params, "--raise", "cycle@0=1", repeats=2))


def main() -> None:
    benchmarks = {benchmark.__name__: benchmark for benchmark in (start_up, ces, mixture, translog, controls, series, effects)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= benchmarks.keys():
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        kfest = Kfest(Path(sys.argv[1]).resolve(), Path(folder))
        for name in sys.argv[2:] or benchmarks:
            benchmarks[name](kfest)


if __name__ == "__main__":
    main()
