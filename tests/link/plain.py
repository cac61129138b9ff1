"""Codes and a decoder, as a textbook has them."""

import numpy as np
from scipy import sparse


def random_checks(rows, columns, weight=3, seed=0):
    rng, matrix = np.random.default_rng(seed), np.zeros((rows, columns), int)
    for column in matrix.T:
        column[np.lexsort([rng.random(rows), matrix.sum(axis=1)])[:weight]] = 1
    return matrix


def rank(matrix):
    rows, pivots = [int("".join(map(str, row)), 2) for row in matrix], 0
    while rows := [row for row in rows if row]:
        pivot, pivots = max(rows), pivots + 1
        rows = [min(row, row ^ pivot) for row in rows]
    return pivots


def holds(matrix, words):
    return not (sparse.csr_array(matrix, dtype=int) @ np.transpose(words) % 2).any()


def decode(matrix, ratios, iterations, schedule):
    checks = [np.flatnonzero(row) for row in matrix]
    beliefs, messages = np.array(ratios, float), [np.zeros(len(check)) for check in checks]
    for _ in range(iterations):
        heard = beliefs.copy() if schedule == "flooding" else beliefs
        for check, sent in zip(checks, messages, strict=True):
            tanh = np.tanh((heard[check] - sent) / 2)
            new = 2 * np.arctanh(
                np.clip([np.delete(tanh, at).prod() for at in range(len(check))], -1 + 1e-15, 1 - 1e-15)
            )
            beliefs[check] += new - sent
            sent[:] = new
        if holds(matrix, beliefs < 0):
            break
    return beliefs


def alist_lines(matrix, padded=True):
    sides = [[list(np.flatnonzero(line) + 1) for line in side] for side in (np.transpose(matrix), matrix)]
    weights = [list(map(len, side)) for side in sides]
    lists = [
        line + [0] * (max(side_weights) - len(line) if padded else 0)
        for side, side_weights in zip(sides, weights, strict=True)
        for line in side
    ]
    return [" ".join(map(str, line)) for line in [np.shape(matrix)[::-1], map(max, weights), *weights, *lists]]
