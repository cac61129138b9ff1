"""The requests whose results write_fixtures.py stores. Tests repeat them, so add to these and change none."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import rotacon as rc

FOLDER = Path(__file__).parent
RELEASES = ["a1484b6", "2a63609"]
# Those that have free points, probabilities and the coded link, and so all that follows SWEEP.
LATER_RELEASES = RELEASES[1:]
SUFFIXES = ["json", "mat", "npz", "csv", "mod"]

SWEEP = {"constellations": {"qam4": rc.qam(4), "nuc": rc.standard("atsc3:nuc16:3/15")}, "dims": [2, 4], "rng": 3}

CHANNELS = [
    rc.Rayleigh(),
    rc.Rayleigh(block=2, erasure=0.1),
    rc.Rician(1.5, block=2, erasure=0.05),
    rc.Nakagami(2.5, block=2, erasure=0.2),
    rc.AWGN(),
    rc.AWGN([1, 0.5]),
]

SHAPED_AXIS = rc.pam(4).with_probabilities([0.125, 0.375, 0.375, 0.125])
SHAPED_QAM = rc.product(SHAPED_AXIS, SHAPED_AXIS)
SCATTERED = rc.Constellation(
    [[2, 0.5], [1, 2], [-0.5, 1], [-2, 1.5], [-1.5, -0.5], [-1, -2], [0.5, -1], [2, -1.5]], [5, 0, 3, 6, 1, 4, 7, 2]
)
CONSTELLATIONS = {
    "scattered": SCATTERED,
    "bit_order": rc.standard("5g-nr:qam16"),
    "shaped_product": SHAPED_QAM.rotate([[0.8, 0.6], [-0.6, 0.8]]),
    "shaped_list": SCATTERED.with_probabilities(np.array([1, 2, 4, 0, 3, 1, 4, 1]) / 16),
    "shaped_unlabelled": rc.Constellation([[1, 0, 0], [0, 2, 0], [-1, -1, 3]], probabilities=[0.5, 0.375, 0.125]),
}

# An array code of 52 bits. Its 39 checks have rank 37.
PARITY_CHECKS = np.block([[np.roll(np.eye(13, dtype=int), row * column, 1) for column in range(4)] for row in range(3)])
CODE_NAMES = ["5g-nr:100/200", "dvb-t2:short:4/5"]
LINK = {"code": CODE_NAMES[0], "iterations": 10, "errors": 20, "channel": rc.AWGN(), "rng": 5}


class Search(NamedTuple):
    call: Callable
    subject: rc.Constellation | int
    options: dict
    baseline: rc.Constellation
    """What the design's gain is over."""
    fields: dict
    """What the design says of its search, besides the options."""
    suffixes: list[str] = SUFFIXES[:1]


SEARCHES = {
    "angle_for_a_rate": Search(
        rc.best_angle,
        rc.qam(16),
        {"rate": 3, "channel": rc.Rician(3, erasure=0.05)},
        rc.qam(16),
        {"rotate": "family", "optimize": None},
    ),
    "shaped_angle": Search(
        rc.best_angle,
        SHAPED_QAM,
        {"n0": 0.5, "metric": "cm", "generator": [[0, -2], [2, 0]], "rng": 1},
        SHAPED_QAM,
        {"rotate": "family", "optimize": None},
    ),
    "rotation": Search(
        rc.optimize_rotation,
        rc.qam(4, 4),
        {"ebn0_db": 6, "starts": 2, "channel": rc.Nakagami(0.7, block=2), "rng": 2},
        rc.qam(4, 4),
        {"rotate": "full", "t": None},
    ),
    "levels": Search(
        rc.optimize_levels,
        16,
        {"snr_db": 10, "rotate": "family", "channel": rc.AWGN([1, 0.5]), "rng": 3},
        rc.qam(16),
        {"optimize": "levels", "start": None},
    ),
    "points": Search(
        rc.optimize_points,
        16,
        {"rate": 3, "metric": "bicm", "symmetry": "orthant", "max_papr_db": 2, "effort": 0.1, "rng": 4},
        rc.qam(16),
        {"optimize": "points", "start": None, "rotate": None},
        SUFFIXES,
    ),
    "unlabelled_points": Search(
        rc.optimize_points,
        rc.psk(6),
        {"snr_db": 12, "effort": 0, "channel": rc.Nakagami(2), "rng": 5},
        rc.psk(6),
        {"optimize": "points", "start": rc.psk(6)},
    ),
    "labels": Search(
        rc.optimize_labels,
        SCATTERED,
        {"snr_db": 8, "effort": 0.1, "channel": rc.AWGN(), "rng": 6},
        SCATTERED,
        {"optimize": "labels", "metric": "bicm", "start": SCATTERED},
    ),
    "boltzmann": Search(
        rc.optimize_probabilities,
        rc.qam(16),
        {"rate": 2.5, "metric": "bicm", "family": "boltzmann", "channel": rc.AWGN(), "rng": 7},
        rc.qam(16),
        {"optimize": "probabilities", "start": rc.qam(16)},
        SUFFIXES[:4],
    ),
    "probabilities": Search(
        rc.optimize_probabilities,
        SCATTERED,
        {"snr_db": 6, "channel": rc.Rayleigh(block=2, erasure=0.1), "rng": 8},
        SCATTERED,
        {"optimize": "probabilities", "family": "free", "start": SCATTERED},
    ),
    "points_and_probabilities": Search(
        rc.optimize_points,
        SCATTERED,
        {"snr_db": 7, "metric": "cm", "probabilities": True, "effort": 0.05, "channel": rc.AWGN(), "rng": 9},
        SCATTERED,
        {"optimize": "points,probabilities", "start": SCATTERED},
        SUFFIXES[:4],
    ),
}

# Between them, these vary everything that goes into the digest of a sweep's job.
SWEEPS = {
    "rates": {
        "constellations": {"qam16": rc.qam(16), "shaped": SHAPED_QAM},
        "rate": [2, 2.5],
        "channel": rc.Rician(3, erasure=0.05),
    },
    "rotations": {
        "constellations": {"=qam4": rc.qam(4)},
        "n0": [0.25, 0.5],
        "dims": [2, 4],
        "rotate": "full",
        "channel": rc.Nakagami(0.7, block=2),
    },
    "levels": {
        "constellations": {"qam16": rc.qam(16)},
        "code_rate": [0.5, 0.75],
        "optimize": "levels",
        "rotate": None,
        "channel": rc.AWGN([1, 0.5]),
    },
    "points": {
        "constellations": {"free8": 8, "psk8": rc.psk(8)},
        "snr_db": 9,
        "optimize": "points",
        "effort": 0.05,
        "symmetry": "orthant",
        "max_papr_db": 2,
    },
    "labels": {
        "constellations": {"scattered": SCATTERED},
        "ebn0_db": [3, 6],
        "optimize": "labels",
        "metric": "bicm",
        "effort": 0,
        "channel": rc.AWGN(),
    },
    "boltzmann": {
        "constellations": {"5g": rc.standard("5g-nr:qam16")},
        "rate": [2, 3],
        "optimize": "probabilities",
        "family": "boltzmann",
        "metric": "cm",
        "channel": rc.AWGN(),
    },
    "probabilities": {"constellations": {"scattered": SCATTERED}, "snr_db": [3, 6], "optimize": "probabilities"},
    "points_and_probabilities": {
        "constellations": {"free4": 4},
        "snr_db": [0, 3],
        "dims": [1],
        "optimize": "points,probabilities",
        "effort": 0.05,
    },
}
SWEEP_SEED = 11

# The arguments of `rotacon simulate`, run among the release's files. They vary everything in the digest of its jobs.
SIMULATIONS = {
    "plain": "qam4 dvb-t2:qam4 --code 5g-nr:100/200 --snr 3,4",
    "flooding": (
        "5g-nr:qam16 --code 5g-nr:100/200 --ebn0 4,5 --schedule flooding --iterations 12 --interleaver 5g-nr "
        "--channel rician:3,block=2,erasure=0.05"
    ),
    "iterative": (
        "scattered.json --code checks.alist --snr 4,5 --iterative --iterations 8 --interleaver none "
        "--channel nakagami:2.5"
    ),
    "shaped": "shaped_product.json --dim 4 --code 5g-nr:150/200 --snr 11,12 --channel awgn:1,0.5,1,0.75",
}
WITH_THRESHOLDS = ["plain", "shaped"]
SIMULATION_SEED = 13


def curves_command(name, table):
    """It gives no seed, so a table that is there settles it."""
    return ["simulate", *SIMULATIONS[name].split(), "--errors", "20", "-o", table]


def whole_command(name, table):
    thresholds = ["--fer", "0.2"] if name in WITH_THRESHOLDS else []
    return curves_command(name, table) + thresholds
