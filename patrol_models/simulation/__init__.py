"""Play seeded attacks against a plan. Nothing here reads a chance from the formula of the model."""
