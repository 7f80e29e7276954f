# The exact solver
