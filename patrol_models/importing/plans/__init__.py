"""Floor plans: from pictures and drawings to a network."""
