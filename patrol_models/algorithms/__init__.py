"""Column generation, pricing oracles, placement and the paper's enumerations."""
