"""Fits a logit with a random intercept by kfest's exact likelihood and by lme4, and prints the ratio of their times.

usage: discrete.py KFEST

kfest is timed as a whole process, and lme4 on its fit alone. Exits 1 if their likelihoods differ.
"""

import random
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from compare import HERE, has_r_package
from harness import MODELS, Kfest, Row

# With so wide an intercept, lme4's 25 nodes are themselves some hundredths off.
SAME_LIKELIHOOD = 0.1


def trial(row: Row) -> float | None:
    by_name = {"treated": -0.2, "visit": -0.6, "dose": -0.3, "risk-risk": 4.0}
    return -1.5 if row["category"] == "initial_states" else by_name.get(row["name2"])


def missed_visits() -> Callable[..., bool]:
    generator = random.Random(1)
    return lambda *cell: "relapse" in cell and generator.random() < 0.07


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        kfest, model = Kfest(Path(sys.argv[1]).resolve(), Path(folder)), MODELS / "relapse.yaml"
        design = ("-n", 294, "--draw-once", "treated=bernoulli(0.5)", "--draw", "dose=normal(0,1)")
        data = kfest.simulate(model, kfest.parameters(model, trial), *design, skip=missed_visits())
        ours = kfest.run("estimate", model, data, "--likelihood", "exact", "--format", "json", repeats=10)
        print(f"logit with a random intercept, 294 people, 7 visits, exact likelihood\n  {'kfest':12}{ours.seconds:8.3f} s  {ours.json()['loglik']:.4f}")
        if not has_r_package("lme4"):
            print("  lme4 is not installed, so it is skipped")
            return 0
        output = subprocess.run(["Rscript", HERE / "relapse.R", data], stdout=subprocess.PIPE, text=True, check=True).stdout
        seconds, loglik = map(float, output.split()[-2:])
        gap = ours.json()["loglik"] - loglik
        print(f"  {'lme4':12}{seconds:8.3f} s  {loglik:.4f}  kfest is {seconds / ours.seconds:.0f} times faster, and {gap:+.1e} higher")
    return int(abs(gap) > SAME_LIKELIHOOD)


if __name__ == "__main__":
    sys.exit(main())
