"""Newton's method, and the linear solvers beneath it."""
