"""Triangles drawn from Schmid's (2012) model, with their true futures."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from measure import ROOT

SIDE, DIAGONALS, FIRST_ORIGIN = 66, 16, 1938


@dataclass
class Truth:
    reserve: float
    late_decay: float
    degrees_of_freedom: float = 5.0
    calendar_scale: float = 0.03


def indemnity_decay() -> list[float]:
    """The raw rates of Table B.1 for SCF Arizona, from development year 2."""
    with open(ROOT / "tests/fixtures/schmid/appendix_b_decay.csv") as file:
        return [float(row["scf_arizona"]) for row in csv.DictReader(file) if row["scf_arizona"]]


def write_triangles(path: Path, count: int, seed: int) -> dict[str, Truth]:
    """Writes triangles shaped like SCF Arizona's, one to a line, and returns their truths.

    The decay, the degrees of freedom, the sixfold rise in scale and the Gompertz curve are the
    paper's. The level and the sizes of the noise are ours.
    """
    rng, decay, truths = np.random.default_rng(seed), indemnity_decay(), {}
    row, column = np.indices((SIDE, SIDE))
    path_level = np.log(200_000) + np.cumsum(np.log1p([0.0, *decay]))
    scale = 0.08 + 0.4 * np.sin(np.pi / 2 * column / (SIDE - 1)) ** 1.5
    chance = -np.expm1(-25_000 * np.exp(-0.17 * (column + 1)))
    is_future = row + column >= SIDE
    is_known = ~is_future & (row + column >= SIDE - DIAGONALS)
    with open(path, "w") as file:
        file.write("line,origin,age,value\n")
        for line in (f"t{number:03}" for number in range(count)):
            growth = rng.normal(0.08, np.geomspace(0.4, 0.06, SIDE - 1))
            exposure = np.cumsum([0.0, *growth])
            calendar = np.cumsum([0.0, *rng.normal(0, Truth.calendar_scale, 2 * SIDE - 2)])
            noise = scale * rng.standard_t(Truth.degrees_of_freedom, row.shape)
            paid = np.exp(exposure[row] + calendar[row + column] + path_level[column] + noise)
            paid *= rng.random(row.shape) < chance
            file.writelines(
                f"{line},{FIRST_ORIGIN + i},{12 * j + 12},{paid[i, j]:.2f}\n"
                for i, j in zip(*np.nonzero(is_known), strict=True)
            )
            truths[line] = Truth(float(paid[is_future].sum()), decay[-1])
    return truths


def write_monthly(path: Path, side: int) -> Path:
    """Writes a whole monthly triangle whose payments rise for a year and then fall."""
    rng = np.random.default_rng(1)
    with open(path, "w") as file:
        file.write("origin,age,value\n")
        for row in range(side):
            ages = np.arange(1, side - row + 1)
            noise = (0.1 + 0.5 * ages / side) * rng.standard_t(5, len(ages))
            paid = 1_000 * ages * np.exp(0.005 * row - ages / 12 + noise)
            origin = f"{2000 + row // 12}-{row % 12 + 1:02}"
            file.writelines(f"{origin},{age},{paid[age - 1]:.6f}\n" for age in ages)
    return path
