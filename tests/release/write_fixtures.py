"""Writes what a release stores, and its interface, into the folder given. Run it with that release installed."""

import inspect
import json
import pickle
import sys
from pathlib import Path

import numpy as np

import rotacon as rc
from rotacon._cli import cli

SWEEP = {"constellations": {"qam4": rc.qam(4), "nuc": rc.standard("atsc3:nuc16:3/15")}, "dims": [2, 4], "rng": 3}


def parameters(function):
    return [[each.name, each.kind.name, repr(each.default)] for each in inspect.signature(function).parameters.values()]


def interface():
    public = {name: getattr(rc, name) for name in rc.__all__} | {
        f"plot.{n}": getattr(rc.plot, n) for n in rc.plot.__all__
    }
    classes = {name: value for name, value in public.items() if inspect.isclass(value)}
    return {
        "parameters": {name: parameters(value) for name, value in public.items() if callable(value)},
        "members": {name: [each for each in dir(value) if each[0] != "_"] for name, value in classes.items()},
        "flags": {name: [flag for each in own.params for flag in each.opts] for name, own in cli.commands.items()},
    }


def write(folder):
    design = rc.best_angle(rc.qam(16, 4), ebn0_db=8)
    for suffix in ("json", "mat", "npz"):
        rc.save(folder / f"design.{suffix}", design)
        rc.save(folder / f"constellation.{suffix}", rc.standard("dvb-t2:qam16"))
    rc.save(folder / "sampled.json", rc.best_angle(rc.qam(16), ebn0_db=8, metric="bicm", rng=1))
    rc.sweep(ebn0_db=[6, 8], out=folder / "sweep.csv", **SWEEP)
    rc.sweep({"qam4": rc.qam(4)}, ebn0_db=6, metric="cm", rotate="full", out=folder / "sampled_sweep.csv", rng=3)
    values = {
        "constellation": rc.standard("dvb-t2:qam16"),
        "design": design,
        "sampled": rc.load_design(folder / "sampled.json"),
        "channels": [rc.Rayleigh(2, 0.1), rc.Rician(3), rc.Nakagami(2), rc.AWGN([1, 0.5])],
        "estimate": rc.Estimate(1.5, 0.25),
        "errors": rc.ErrorRates(rc.Estimate(0.5, 0.125), None),
        "certificate": rc.Certificate(0.0, -1.0, "maximum"),
        "decibels": rc.required_snr(rc.pam(2), 0.5, metric="cm", channel=rc.AWGN()),
    }
    # NumPy 2 pickles name a module that NumPy 1.26.0 lacks, so the fixture is written under the oldest NumPy allowed.
    assert np.__version__.startswith("1.")
    (folder / "values.pickle").write_bytes(pickle.dumps(values, 4))
    lines = (f'"{part}": {json.dumps(entries)}' for part, entries in interface().items())
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
