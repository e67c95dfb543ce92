"""A long-only factor-model portfolio of 1,000 assets, solved for five appetites for return."""

import cvxpy as cp
import numpy as np

import cvxpy_qpal  # noqa: F401  (registers the solver names)

ASSETS, FACTORS = 1000, 20

rng = np.random.default_rng(0)
loadings = rng.normal(0, 0.03, (FACTORS, ASSETS))
loadings[0] += 0.12  # the market
own_risk = rng.uniform(0.1, 0.4, ASSETS)
returns = 0.4 * loadings[0] + rng.normal(0, 0.02, ASSETS)

weights, appetite = cp.Variable(ASSETS), cp.Parameter(nonneg=True)
variance = cp.sum_squares(loadings @ weights) + cp.sum_squares(cp.multiply(own_risk, weights))
problem = cp.Problem(
    cp.Maximize(appetite * (returns @ weights) - variance),
    [cp.sum(weights) == 1, weights >= 0, weights <= 0.05],
)

print("appetite  status   return    risk  holdings  solver time")
for appetite.value in (0.01, 0.03, 0.1, 0.3, 1.0):
    problem.solve(solver="QPPAL")
    stats = problem.solver_stats
    print(
        f"{appetite.value:8}  {problem.status}  {returns @ weights.value:6.2%}  "
        f"{variance.value**0.5:6.2%}  {np.count_nonzero(weights.value):8}  "
        f"{1e3 * (stats.setup_time + stats.solve_time):8.1f} ms"
    )
