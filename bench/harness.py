"""Simulates data with kfest, and times whole runs of it."""

import csv
import functools
import io
import json
import os
import random
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

MODELS = Path(__file__).parent / "models"
LEVEL = Path(__file__).parent.parent / "configs" / "level.yaml"

Row = dict[str, str]
# Whether to leave out the cell of a person, a column and a period.
Skip = Callable[[str, str, str], bool]


@dataclass
class Run:
    seconds: float
    mebibytes: float
    output: Path

    def json(self) -> dict[str, float]:
        return json.loads(self.output.read_text())


@dataclass
class Kfest:
    binary: Path
    folder: Path

    def run(self, *args: object, repeats: int = 1) -> Run:
        """Returns the least time and the most memory of some whole processes, each of which must exit 0."""
        output = self.folder / "output"
        runs = []
        for _ in range(repeats):
            with output.open("wb") as file:
                began = time.perf_counter()
                process = subprocess.Popen([self.binary, *map(str, args), "--quiet"], stdout=file)
                _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode != 0:
                sys.exit(f"kfest {args} exits {process.returncode}")
            unit = 2**20 if sys.platform == "darwin" else 2**10
            runs.append(Run(time.perf_counter() - began, usage.ru_maxrss / unit, output))
        return Run(min(run.seconds for run in runs), max(run.mebibytes for run in runs), output)

    def estimate(self, model: Path, data: Path, *flags: object, repeats: int = 1) -> Run:
        """Times the fit alone: the check against the exact likelihood has no counterpart in other packages."""
        return self.run("estimate", model, data, "--approximation-check=false", "--format", "json", *flags, repeats=repeats)

    def model(self, name: str, keys: dict[str, object]) -> Path:
        """Writes a model that is too long to keep as a file. JSON is YAML too."""
        path = self.folder / f"{name}.yaml"
        path.write_text(json.dumps(keys))
        return path

    def parameters(self, model: Path, choose: Callable[[Row], float | None]) -> Path:
        """Writes the model's neutral values, but for the rows where choose has another."""
        rows = list(csv.DictReader(io.StringIO(self.run("check", model).output.read_text())))
        path = self.folder / f"{model.stem}.params.csv"
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            for row in rows:
                value = choose(row)
                writer.writerow(row if value is None else {**row, "value": repr(value)})
        return path

    def simulate(self, model: Path, params: Path, *flags: object, skip: Skip, id_prefix: str = "") -> Path:
        """Writes data with seven digits, without the cells that skip names."""
        path = self.folder / f"{model.stem}.csv"
        with self.run("simulate", model, "--params", params, *flags).output.open() as source, path.open("w") as file:
            header = next(source).strip().split(",")
            keys = 2 if header[0] in ("id", "child") else 1
            print(*header, sep=",", file=file)
            for line in source:
                cells = line.strip().split(",")
                numbers = [
                    "" if not cell or skip(cells[0], name, cells[keys - 1]) else f"{float(cell):.7g}"
                    for name, cell in zip(header[keys:], cells[keys:])
                ]
                file.write(id_prefix + ",".join(cells[:keys] + numbers) + "\n")
        return path


def at_random(share: float) -> Skip:
    generator = random.Random(1)
    return lambda _person, _column, _period: generator.random() < share


def like_a_panel(periods: int, measures: tuple[str, ...]) -> Skip:
    """Gaps with about the rates of the Tennessee STAR panel: late entry, drop-out, and a few single scores."""
    late, leaving, single = 0.45, 0.25, 0.025
    generator = random.Random(1)

    @functools.cache
    def stay(_person: str) -> range:
        first = last = generator.randrange(1, periods) if generator.random() < late else 0
        while last + 1 < periods and generator.random() >= leaving:
            last += 1
        return range(first, last + 1)

    return lambda person, column, period: column in measures and (int(period) not in stay(person) or generator.random() < single)


def local_level(kfest: Kfest, steps: int) -> tuple[Path, Path]:
    """Returns the parameters and data of a local level series with 5% missing."""
    params = kfest.parameters(LEVEL, lambda row: {"var_level": 0.1, "var_noise": 1.0}[row["name1"]])
    return params, kfest.simulate(LEVEL, params, "--periods", steps, skip=at_random(0.05))
