"""How the compiled solver says that it ended. Only the certificate may call a result optimal."""

SOLVED, INFEASIBLE, UNBOUNDED, ITERATION_LIMIT, NEEDS_MEMORY, FAULT = range(6)
