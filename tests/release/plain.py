"""Reads what a release stored, with nothing of rotacon's readers."""

import csv
import itertools
import math
import pickletools

import numpy as np

import rotacon as rc

CHANNEL_KINDS = {"rayleigh": rc.Rayleigh, "rician": rc.Rician, "nakagami": rc.Nakagami, "awgn": rc.AWGN}


def modules_named_in(pickled):
    return {text for _, text, _ in pickletools.genops(pickled) if str(text).startswith("rotacon")}


def listed(record):
    """The points, labels and probabilities of a JSON record of a constellation."""
    factors = [factor for factor in record["factors"] for _ in range(factor["copies"])]
    points = np.array([np.concatenate(parts) for parts in itertools.product(*(f["points"] for f in factors))])
    if record["matrix"] is not None:
        points = points @ np.transpose(record["matrix"])
    labels = _labels(factors, record["bit_order"])
    probabilities = _probabilities(factors)
    if record["bit_order"] is None:
        return points, labels, probabilities
    by_label = np.argsort(labels)
    return points[by_label], sorted(labels), probabilities and np.take(probabilities, by_label)


def _labels(factors, bit_order):
    if any(factor["labels"] is None for factor in factors):
        return None
    digits = [[format(label, f"0{len(f['labels']).bit_length() - 1}b") for label in f["labels"]] for f in factors]
    words = ["".join(parts) for parts in itertools.product(*digits)]
    if bit_order is not None:
        words = ["".join(word[bit] for bit in bit_order) for word in words]
    return [int(word, 2) for word in words]


def _probabilities(factors):
    if not any("probabilities" in factor for factor in factors):
        return None
    return [math.prod(parts) for parts in itertools.product(*(factor["probabilities"] for factor in factors))]


def channel_of(record):
    return CHANNEL_KINDS[record["kind"]](**{name: value for name, value in record.items() if name != "kind"})


def whole_rows(path):
    """The rows of a table as text, without a last one that was cut short."""
    with open(path, newline="", encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if row["job"] is not None]


def matrix_in(cell):
    return np.array([row.split() for row in cell.strip("[]").split(";")], float)
