"""Hides SciPy from the tests, since neither the package nor any extra installs it.

Where it is installed, numba imports it, and Pyomo then imports scipy.stats: a second for each process.
"""

raise ModuleNotFoundError("No module named 'scipy'", name="scipy")
