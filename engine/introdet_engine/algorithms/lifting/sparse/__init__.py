"""A sparse matrix made ready for lifting, and the solvers that never form a dense one."""
