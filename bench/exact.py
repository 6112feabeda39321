"""Times the exact likelihood, and what the check against it adds to a fit by the filter.

usage: exact.py KFEST
"""

import sys
import tempfile
from pathlib import Path

from harness import MODELS, Kfest, at_random
from scale import ces_sample, show

COVERAGE = Path(__file__).parent / "coverage"


def time_likelihoods(kfest: Kfest, model: Path, data: Path) -> None:
    show("the filter's fit alone", kfest.estimate(model, data, repeats=5))
    show("with the approximation check", kfest.run("estimate", model, data, repeats=5))
    run = kfest.run("estimate", model, data, "--likelihood", "exact", "--format", "json", repeats=2)
    show(f"the exact fit, on {run.json()['draws']} draws", run)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        kfest = Kfest(Path(sys.argv[1]).resolve(), Path(folder))
        model = kfest.folder / "curved.yaml"
        tied = "constraints: [{equal_across_periods: {category: [controls, loadings, meas_sds]}}]\n"
        model.write_text((COVERAGE / "translog.yaml").read_text() + tied)
        print("strongly curved translog, 6,000 people, 4 periods, 30 parameters, Hessian errors")
        time_likelihoods(kfest, model, kfest.simulate(model, COVERAGE / "translog-hard.params.csv", "-n", 6000, skip=at_random(0)))
        print("CES, 4,000 people, 8 periods, 203 parameters, Hessian errors")
        time_likelihoods(kfest, MODELS / "ces.yaml", ces_sample(kfest, 4000))


if __name__ == "__main__":
    main()
