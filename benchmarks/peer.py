"""The command line of an outside peer: our column generation, with its pricing oracle."""

import argparse

import patrol_models as pm


def solve_with(price: pm.PricingOracle, description: str | None) -> None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("instance")
    parser.add_argument("--start")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--gap", type=float, default=0)
    parser.add_argument("-o", dest="output", required=True)
    given = parser.parse_args()
    game = pm.load(given.instance)
    pm.solve(game, given.start, pricing=price, time_limit=given.time_limit, gap=given.gap).save(given.output)
