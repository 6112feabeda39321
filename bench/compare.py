"""Fits the same models with kfest and with other packages, and prints the ratios of their times.

usage: compare.py KFEST

kfest is timed as a whole process, reading the data included. Each peer is timed
on its fit alone, with standard errors. Exits 1 if their likelihoods differ.
"""

import importlib.util
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import LEVEL, MODELS, Kfest, Row, Run, like_a_panel, local_level

HERE = Path(__file__).parent
SAME_LIKELIHOOD = 0.01


def has_r_package(name: str) -> bool:
    command = ["Rscript", "-e", f"library({name})"]
    return shutil.which("Rscript") is not None and subprocess.run(command, capture_output=True).returncode == 0


def compare(ours: Run, peer: str, installed: bool, command: list[object]) -> bool:
    """Runs a peer, which prints its seconds and log-likelihood, and returns whether that agrees with ours."""
    if not installed:
        print(f"  {peer} is not installed, so it is skipped")
        return True
    output = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True, check=True).stdout
    seconds, loglik = map(float, output.split()[-2:])
    gap = ours.json()["loglik"] - loglik
    print(f"  {peer:12}{seconds:8.3f} s  {loglik:.4f}  kfest is {seconds / ours.seconds:.0f} times faster, and {gap:+.1e} higher")
    return -1e-4 < gap < SAME_LIKELIHOOD


def fit(kfest: Kfest, title: str, model: Path, data: Path) -> Run:
    run = kfest.estimate(model, data, repeats=10)
    print(f"{title}\n  {'kfest':12}{run.seconds:8.3f} s  {run.json()['loglik']:.4f}")
    return run


def test_scores(row: Row) -> float | None:
    by_category = {"meas_sds": 20.0, "shock_sds": 18.0, "initial_states": 440.0, "initial_cholcovs": 28.0}
    by_names = {("math", "constant"): 40.0, ("math", "skill"): 0.9, ("skill", "skill"): 0.9, ("skill", "small"): 5.0, ("skill", "constant"): 105.0}
    return by_category.get(row["category"], by_names.get((row["name1"], row["name2"])))


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        kfest = Kfest(Path(sys.argv[1]).resolve(), Path(folder))
        model = MODELS / "school.yaml"
        params = kfest.parameters(model, test_scores)
        data = kfest.simulate(model, params, "-n", 10800, "--draw", "small=bernoulli(0.3)", skip=like_a_panel(4, ("read", "math")))
        ours = fit(kfest, "one skill, 10,800 children, 4 grades, late entry and drop-out", model, data)
        agree = [compare(ours, peer, has_r_package(peer), ["Rscript", HERE / "school.R", peer, data]) for peer in ("OpenMx", "lavaan")]

        _, data = local_level(kfest, 100_000)
        ours = fit(kfest, "local level, 100,000 steps, 5% missing, diffuse start", LEVEL, data)
        installed = importlib.util.find_spec("statsmodels") is not None
        agree.append(compare(ours, "statsmodels", installed, [sys.executable, HERE / "level.py", data]))
    if not all(agree):
        print("the likelihoods differ")
    return int(not all(agree))


if __name__ == "__main__":
    sys.exit(main())
