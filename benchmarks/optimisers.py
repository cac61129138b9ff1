"""The best rotation of SO(n), beside pymanopt's conjugate gradients."""

from __future__ import annotations

import numpy as np
import pymanopt
from scipy.linalg import expm
from scipy.stats import special_ortho_group

import peers
import rotacon as rc
from harness import announce, best_times, compare

RANDOM_STARTS = 20


def pymanopt_rate(levels: int, n0: float, starts: list[peers.Floats]) -> float:
    """With the same objective, log(S - 1), and one NumPy pass for both it and its gradient."""
    dim = len(starts[0])
    differences, weights = peers.grid_differences(levels, dim)
    differences, manifold = differences / np.sqrt(4 * n0), pymanopt.manifolds.SpecialOrthogonalGroup(dim)
    last: dict[bytes, tuple[peers.Floats, ...]] = {}

    def parts(q: peers.Floats) -> tuple[peers.Floats, ...]:
        if q.tobytes() not in last:
            last.clear()
            z = q @ differences
            factors = 1 + z * z
            last[q.tobytes()] = z, factors, weights / factors.prod(axis=0)
        return last[q.tobytes()]

    @pymanopt.function.numpy(manifold)
    def cost(q: peers.Floats) -> float:
        return np.log(parts(q)[2].sum())

    @pymanopt.function.numpy(manifold)
    def gradient(q: peers.Floats) -> peers.Floats:
        z, factors, terms = parts(q)
        return (z / factors * terms) @ differences.T * (-2 / terms.sum())

    problem = pymanopt.Problem(manifold, cost, euclidean_gradient=gradient)
    runs = [pymanopt.optimizers.ConjugateGradient(verbosity=0).run(problem, initial_point=q) for q in starts]
    return dim * np.log2(levels) - np.log2(1 + np.exp(min(run.cost for run in runs)))


def case(m: int, dim: int, ebn0_db: float) -> None:
    x, rng = rc.qam(m, dim), np.random.default_rng(0)
    # pymanopt is handed the good starts that rotacon has to find, each moved off its critical point.
    good = [np.eye(dim), rc.best_angle(x, ebn0_db=ebn0_db).matrix, rc.algebraic_rotation(dim)]
    nudges = 0.003 * rng.standard_normal((len(good), dim, dim))
    starts = [expm(nudge - nudge.T) @ q for nudge, q in zip(nudges, good, strict=True)]
    starts += list(special_ortho_group.rvs(dim, RANDOM_STARTS, random_state=rng))
    rates, n0 = {}, float(peers.n0_at(x.points, ebn0_db))

    def ours() -> None:
        rates["rotacon"] = rc.optimize_rotation(rc.qam(m, dim), ebn0_db=ebn0_db, starts=RANDOM_STARTS, rng=0).rate

    def theirs() -> None:
        rates["pymanopt"] = pymanopt_rate(round(m**0.5), n0, starts)

    compare(f"{dim}D {m}-QAM at {ebn0_db} dB", "pymanopt", *best_times(ours, theirs, rounds=3), 10)
    print(f"    rates: {rates['rotacon']:.9f} and {rates['pymanopt']:.9f}")
    assert rates["rotacon"] >= rates["pymanopt"] - 1e-9


if __name__ == "__main__":
    announce("Optimisers")
    case(64, 4, 18)
    case(4, 8, 10)
