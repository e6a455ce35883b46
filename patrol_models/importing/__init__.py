"""Import a site: a network from another tool, a table of targets, and signals or sensors."""
