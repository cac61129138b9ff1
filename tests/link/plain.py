"""Codes and a decoder, as a textbook has them."""

import numpy as np
from scipy import sparse

import oracle
import rotacon as rc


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


def min_sum(matrix, llrs, iterations, schedule, demap=None):
    """Offset min-sum in integers, as docs/link.md states it: a row of posterior LLRs and the iterations, by frame.

    `demap` makes new LLRs of priors, between the iterations.
    """
    matrix = sparse.csr_array(matrix)
    step, limit = (0.4, 38) if matrix.nnz / matrix.shape[0] >= 5 else (0.3, 39)
    if matrix.nnz / matrix.shape[1] >= 3.6:
        step, limit = 0.5, 30

    def in_steps(llrs):
        return (
            np.sign(llrs)
            * (np.abs(llrs) >= 1e-6)
            * np.rint(np.abs(llrs).astype(np.float32) * np.float32(1 / step)).clip(1, limit)
        ).astype(int)

    beliefs, shares = in_steps(llrs), in_steps(llrs)
    messages = np.zeros((len(llrs), matrix.nnz), int)
    final, taken = np.zeros_like(beliefs), np.zeros(len(llrs), int)
    for iteration in range(1, iterations + 1):
        heard = beliefs.copy() if schedule == "flooding" else beliefs
        for edges in map(slice, matrix.indptr, matrix.indptr[1:]):
            bits = matrix.indices[edges]
            others = np.where(np.eye(len(bits), dtype=bool), 42, (heard[:, bits] - messages[:, edges])[:, None])
            least = np.abs(others).min(axis=2)
            answers = np.sign(others).prod(axis=2) * np.where(least < limit, (least - 1).clip(0), least)
            rests = beliefs[:, bits] - messages[:, edges]
            beliefs[:, bits] = (rests + answers).clip(-85, 85)
            messages[:, edges] = beliefs[:, bits] - rests
        is_codeword = ~(matrix @ (beliefs < 0).T % 2).any(axis=0) & beliefs.all(axis=1)
        ends = (taken == 0) & (is_codeword | (iteration == iterations))
        final[ends], taken[ends] = beliefs[ends], iteration
        if demap:
            rests = beliefs - shares
            beliefs = (rests + in_steps(demap(rests * step))).clip(-85, 85)
            shares = beliefs - rests
    excess = llrs - llrs.clip(-limit * step, limit * step)
    return final * step + np.where(excess * final > 0, excess, 0), taken


class Received:
    """Random messages after a channel. `order` is one permutation, "fresh" for one in each frame, or none."""

    def __init__(self, x, code, snr_db, channel, count, order=None):
        rng = np.random.default_rng(1)
        self.x = x
        self.n0 = 2 * x.energy / x.dim / 10 ** (snr_db / 10)
        self.messages = rng.integers(2, size=(count, code.k))
        self.orders = np.tile(np.arange(code.n), (count, 1))
        if order is not None:
            self.orders = rng.permuted(self.orders, axis=1) if isinstance(order, str) else self.orders[:, order]
        padding = rng.integers(2, size=(count, -code.n % x.bits))
        bits = np.hstack([np.take_along_axis(code.encode(self.messages), self.orders, 1), padding])
        sent = rc.modulate(x, bits.reshape(-1, x.bits))
        self.fades = oracle.draw_fades(channel, sent.shape, rng)
        self.y = self.fades * sent + rng.normal(0, np.sqrt(self.n0 / 2), sent.shape)

    def llrs(self, priors=None, demapper="exact"):
        """Both the priors and the result are in the codeword's order."""
        count, n = self.orders.shape
        if priors is not None:
            priors = np.pad(np.take_along_axis(priors, self.orders, 1), [(0, 0), (0, -n % self.x.bits)])
            priors = priors.reshape(-1, self.x.bits)
        llrs = rc.llr(self.x, self.y, h=self.fades, n0=self.n0, method=demapper, prior=priors).reshape(count, -1)
        return np.take_along_axis(llrs, np.argsort(self.orders, axis=1), 1)

    def wrong(self, message_llrs):
        """An undecided bit is guessed, and the messages are random."""
        return (message_llrs < 0) != self.messages


def assert_agree(simulation, wrong):
    """`wrong` has a row for each frame, and is true where a message bit is wrong."""
    for (value, stderr), by_frame in ((simulation.fer, wrong.any(axis=1)), (simulation.ber, wrong.mean(axis=1))):
        assert abs(value - by_frame.mean()) < 4 * np.hypot(stderr, by_frame.std() / np.sqrt(len(by_frame)))
    assert 0.03 < simulation.fer.value < 0.9


def alist_lines(matrix, padded=True):
    sides = [[list(np.flatnonzero(line) + 1) for line in side] for side in (np.transpose(matrix), matrix)]
    weights = [list(map(len, side)) for side in sides]
    lists = [
        line + [0] * (max(side_weights) - len(line) if padded else 0)
        for side, side_weights in zip(sides, weights, strict=True)
        for line in side
    ]
    return [" ".join(map(str, line)) for line in [np.shape(matrix)[::-1], map(max, weights), *weights, *lists]]
