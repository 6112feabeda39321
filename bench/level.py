"""Fits a local level model with statsmodels, and prints the fit's seconds and log-likelihood.

usage: level.py DATA
"""

import sys
import time

import pandas
from statsmodels.tsa.statespace.structural import UnobservedComponents


def main() -> None:
    series = pandas.read_csv(sys.argv[1])["rainfall"].to_numpy()
    model = UnobservedComponents(series, "local level", use_exact_diffuse=True)
    began = time.perf_counter()
    result = model.fit(disp=False)
    print(time.perf_counter() - began, result.llf)


if __name__ == "__main__":
    main()
