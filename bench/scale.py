"""Times kfest on models of growing size, and prints its peak memory.

usage: scale.py KFEST
"""

import random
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


def ces(kfest: Kfest) -> None:
    model = MODELS / "ces.yaml"
    params = kfest.parameters(model, varied)

    def early_wage(column: str, period: str) -> bool:
        return column == "wage" and period != "7"

    def simulate(people: int) -> Path:
        return kfest.simulate(model, params, "-n", people, "--draw-once", "x=uniform(0,1)", skip=early_wage)

    print("CES, 3 factors, 8 periods, 203 parameters")
    data = simulate(4000)
    for flags in (["--threads", "1"], ["--threads", "2"], ["--threads", "1", "--backend", "portable"]):
        result = kfest.run("bench", model, data, "--params", params, "--format", "json", *flags).json()
        work = f"4,000 people, value and gradient, {result['backend']}, threads: {result['threads']}"
        print(f"  {work:58}{result['gradient_ms']:8.3f} ms")
    for errors in ("opg", "hessian"):
        show(f"4,000 people, estimate --se {errors}", kfest.run("estimate", model, data, "--se", errors, repeats=5))
    for people in (40_000, 400_000):
        show(f"{people:,} people, estimate --se opg", kfest.run("estimate", model, simulate(people), "--se", "opg", repeats=3))


def translog(kfest: Kfest) -> None:
    model = MODELS / "translog.yaml"
    data = kfest.simulate(model, kfest.parameters(model, varied), "-n", 18_000, skip=at_random(0.2))
    run = kfest.run("estimate", model, data, "--se", "opg", "--format", "json")
    print(f"translog, 8 factors, 16 periods, {run.json()['n_free']:,} parameters, 20% missing")
    show("18,000 people, estimate --se opg", run)


def series(kfest: Kfest) -> None:
    print("single series")
    params, data = local_level(kfest, 1_000_000)
    for flags in ([], ["--smooth"]):
        show(" ".join(["local level, 1,000,000 steps, filter", *flags]), kfest.run("filter", LEVEL, data, "--params", params, *flags))
    model = MODELS / "seasonal.yaml"
    variances = {"var_level": 0.5, "var_slope": 0.01, "var_season": 0.2, "var_noise": 1.0}
    params = kfest.parameters(model, lambda row: variances[row["name1"]])
    data = kfest.simulate(model, params, "--periods", 2000, skip=at_random(0.05))
    show("seasonal, 40 states, 2,000 steps, estimate", kfest.run("estimate", model, data))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        kfest = Kfest(Path(sys.argv[1]).resolve(), Path(folder))
        for benchmark in (ces, translog, series):
            benchmark(kfest)


if __name__ == "__main__":
    main()
