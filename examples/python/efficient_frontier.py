"""An efficient frontier: the least risk for each target return, each solve starting from the one before."""

import activeset
import numpy as np

random = np.random.default_rng(1)
assets, sectors = 120, 6
exposure = random.normal(0.05, 0.08, (assets, 5))
covariance = exposure @ exposure.T + np.diag(random.uniform(0.01, 0.08, assets))
mean = 0.02 + 0.25 * np.sqrt(np.diag(covariance)) + random.normal(0, 0.02, assets)

# Rows: the expected return, the budget, and each sector's share. No asset gets more than 8%.
in_sector = np.arange(assets) % sectors == np.arange(sectors)[:, None]
limits = {
    "a": np.vstack([mean, np.ones(assets), in_sector]),
    "lin_upper": [np.inf, 1, *[0.3] * sectors],
    "x_lower": 0,
    "x_upper": 0.08,
}


def lower_limits(target):
    return [target, 1, *[0.05] * sectors]


# The frontier runs from the safest portfolio to the one with the highest return, which is an LP.
safest = activeset.solve_qp(covariance, lin_lower=lower_limits(-np.inf), **limits)
richest = activeset.solve_lp(-mean, lin_lower=lower_limits(-np.inf), **limits)

print("return    risk  held  d(variance)/d(return)  iterations: warm  cold")
result, risks = safest, []
for target in np.linspace(mean @ safest.x, mean @ richest.x, 16, endpoint=False):
    result = activeset.solve_qp(covariance, lin_lower=lower_limits(target), **limits, warm_start=result)
    cold = activeset.solve_qp(covariance, lin_lower=lower_limits(target), **limits)
    assert np.allclose(result.x, cold.x, atol=1e-6)
    risks.append(np.sqrt(2 * result.fun))
    held, slope = np.count_nonzero(result.x > 1e-9), 2 * result.lin_lambda[0]
    print(f"{target:6.2%} {risks[-1]:7.2%} {held:5} {slope:22.4f} {result.nit:17} {cold.nit:5}")
assert np.all(np.diff(risks) > 0)
