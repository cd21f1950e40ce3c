"""The same few convex subproblems, solved two ways: by NumPy and SciPy alone, and by CVXPY."""
