"""Generated LPs and QPs with known answers, and checks that use nothing but a problem's data."""

import activeset
import numpy as np

INF = np.inf
KINDS = ("lp", "strict", "semidefinite", "lsq", "short_lsq")


def documented_example():
    """The constraints, start, c and indefinite H of the four documented examples."""
    a = [
        [1, 1, 1, 1, 1, 1, 1],
        [0.15, 0.04, 0.02, 0.04, 0.02, 0.01, 0.03],
        [0.03, 0.05, 0.08, 0.02, 0.06, 0.01, 0],
        [0.02, 0.04, 0.01, 0.02, 0.02, 0, 0],
        [0.02, 0.03, 0, 0, 0.01, 0, 0],
        [0.70, 0.75, 0.80, 0.75, 0.80, 0.97, 0],
        [0.02, 0.06, 0.08, 0.12, 0.02, 0.01, 0.97],
    ]
    h = np.diag([2.0, 2, 2, 2, 2, -2, -2])
    h[2, 3] = h[3, 2] = 2
    h[5, 6] = h[6, 5] = -2
    return {
        "h": h,
        "c": np.array([-0.02, -0.2, -0.2, -0.2, -0.2, 0.04, 0.04]),
        "a": np.array(a),
        "x_lower": np.array([-0.01, -0.1, -0.01, -0.04, -0.1, -0.01, -0.01]),
        "x_upper": np.array([0.01, 0.15, 0.03, 0.02, 0.05, INF, INF]),
        "lin_lower": np.array([-0.13, -INF, -INF, -INF, -INF, -0.0992, -0.003]),
        "lin_upper": np.array([-0.13, -0.0049, -0.0064, -0.0037, -0.0012, INF, 0.002]),
        "x0": np.array([-0.01, -0.03, 0, -0.01, -0.1, 0.02, 0.01]),
    }


def generate(rng, kind, n, m, degenerate=False, density=1.0):
    """A problem built around a chosen solution, and that solution.

    It is the only one unless the problem is `degenerate`: then more constraints meet there than it takes,
    with small integers for data, and many have no multiplier.
    """
    draw = (lambda *shape: rng.integers(-2, 3, shape) * 1.0) if degenerate else lambda *s: rng.normal(size=s)
    x, a = draw(n), draw(m, n) * (rng.random((m, n)) < density)
    rank = {"lp": 0, "strict": n, "lsq": n}.get(kind, rng.integers(1, n + 1))
    count = rng.integers(0, n + m + 1) if degenerate else rng.integers(n - rank, n + 1)
    side = np.zeros(n + m)
    side[rng.permutation(n + m)[:count]] = rng.choice([-1, 1], count)
    multipliers = side * (rng.integers(0, 3, n + m) if degenerate else rng.uniform(0.1, 2, n + m))
    values = np.r_[x, a @ x]
    lower, upper = values - rng.choice([0.5, 3, INF], n + m), values + rng.choice([0.5, 3, INF], n + m)
    equal = (side != 0) & (rng.random(n + m) < 0.2)
    lower, upper = np.where((side > 0) | equal, values, lower), np.where((side < 0) | equal, values, upper)
    problem = {"a": a, "x_lower": lower[:n], "x_upper": upper[:n]}
    problem |= {"lin_lower": lower[n:], "lin_upper": upper[n:], "c": np.zeros(n)}
    factor = draw(rank + 3 * (rank == n), n)
    if kind.endswith("lsq"):
        problem |= {"m": factor, "b": draw(len(factor))}
    elif kind != "lp":
        problem["h"] = factor.T @ factor
    problem["c"] = multipliers[:n] + a.T @ multipliers[n:] - gradient(problem, x)
    return problem, x


def solve(problem, **options):
    solver = activeset.solve_lp if "c" in problem else activeset.find_feasible
    solver = activeset.solve_qp if "h" in problem else activeset.solve_lsq if "m" in problem else solver
    return solver(**problem, **{"check": False} | options)


def gradient(problem, x):
    if "m" in problem:
        return problem["c"] + problem["m"].T @ (problem["m"] @ x - problem["b"])
    return problem["c"] + (problem["h"] @ x if "h" in problem else 0)


def objective(problem, x):
    if "m" in problem:
        return problem["c"] @ x + np.sum((problem["m"] @ x - problem["b"]) ** 2) / 2
    return (problem["c"] + gradient(problem, x)) @ x / 2


def stacked(problem):
    """The normals and the bounds of (x, A x)."""
    normals = np.vstack([np.eye(problem["a"].shape[1]), problem["a"]])
    return normals, *(np.r_[problem[f"x_{side}"], problem[f"lin_{side}"]] for side in ("lower", "upper"))


def rescaled(problem, cost=1.0, rows=1.0, units=1.0):
    """The same problem with its objective and rows multiplied, in the variables x / units."""
    a = problem["a"]
    rows, units = np.broadcast_to(rows, len(a)), np.broadcast_to(units, a.shape[1])
    scaled = {"a": rows[:, None] * a * units, "c": cost * units * problem["c"]}
    for side in ("lower", "upper"):
        scaled |= {f"x_{side}": problem[f"x_{side}"] / units, f"lin_{side}": problem[f"lin_{side}"] * rows}
    if "h" in problem:
        scaled["h"] = cost * np.outer(units, units) * problem["h"]
    if "m" in problem:
        scaled |= {"m": cost**0.5 * problem["m"] * units, "b": cost**0.5 * problem["b"]}
    return scaled


def with_rows(problem, a, lower, upper):
    return problem | {
        "a": np.vstack([problem["a"], a]),
        "lin_lower": np.r_[problem["lin_lower"], lower],
        "lin_upper": np.r_[problem["lin_upper"], upper],
    }


def make_infeasible(rng, problem, gap=0.1):
    """Add a row that contradicts a combination of a few finite lower bounds."""
    n = problem["a"].shape[1]
    problem = with_rows(problem, rng.normal(size=n), -5.0, INF)
    normals, lower, _ = stacked(problem)
    chosen = rng.permutation(np.flatnonzero(np.isfinite(lower)))[:4]
    weights = rng.uniform(0.5, 2, len(chosen))
    return with_rows(problem, weights @ normals[chosen], -INF, weights @ lower[chosen] - gap)


def make_unbounded(rng, problem):
    """Drop the bounds and the curvature along a random direction, and make it a descent."""
    normals, lower, upper = stacked(problem)
    n = normals.shape[1]
    ray = rng.normal(size=n)
    ray /= np.linalg.norm(ray)
    lower, upper = np.where(normals @ ray < 0, -INF, lower), np.where(normals @ ray > 0, INF, upper)
    across = np.eye(n) - np.outer(ray, ray)
    changed = problem | {"c": across @ problem["c"] - ray, "x_lower": lower[:n], "x_upper": upper[:n]}
    changed |= {"lin_lower": lower[n:], "lin_upper": upper[n:]}
    if "h" in problem:
        changed["h"] = across @ problem["h"] @ across
    if "m" in problem:
        changed["m"] = problem["m"] @ across
    return changed


def assert_kkt(problem, result, tolerance=1e-7):
    normals, lower, upper = stacked(problem)
    values, g = normals @ result.x, gradient(problem, result.x)
    multipliers, states = np.r_[result.x_lambda, result.lin_lambda], np.r_[result.x_state, result.lin_state]
    assert np.all(values >= lower - tolerance), "below a bound"
    assert np.all(values <= upper + tolerance), "above a bound"
    assert abs(g - normals.T @ multipliers).max() <= tolerance * max(1, abs(g).max()), "not stationary"
    assert np.all(np.isin(states[multipliers > 0], (1, 3))), "positive multiplier off a lower bound"
    assert np.all(np.isin(states[multipliers < 0], (2, 3))), "negative multiplier off an upper bound"
    assert np.all(abs(values - lower)[np.isin(states, (1, 3))] <= tolerance), "not at its lower bound"
    assert np.all(abs(values - upper)[np.isin(states, (2, 3))] <= tolerance), "not at its upper bound"


def assert_farkas(problem, result):
    normals, lower, upper = stacked(problem)
    y = result.farkas
    assert result.status == activeset.Status.INFEASIBLE, result.status.name
    assert abs(normals.T @ y).max() <= 1e-9 * (abs(normals.T) @ abs(y)).max(initial=0), "normals remain"
    assert y[y > 0] @ lower[y > 0] + y[y < 0] @ upper[y < 0] > 0, "no contradiction"


def assert_ray(problem, result):
    normals, lower, upper = stacked(problem)
    assert result.status == activeset.Status.UNBOUNDED, result.status.name
    rates, slack = normals @ result.ray, 1e-9 * abs(normals).sum(axis=1)
    assert np.all((rates >= -slack) | (lower == -INF)), "leaves a lower bound"
    assert np.all((rates <= slack) | (upper == INF)), "leaves an upper bound"
    values = [objective(problem, result.x + t * result.ray) for t in (0, 1e3, 2e3)]
    assert values[2] < values[1] < values[0], "does not fall"
