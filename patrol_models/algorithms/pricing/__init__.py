"""Find the route that collects most prize, and prove that none collects more."""
