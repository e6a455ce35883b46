"""Plans that are made for a plainer game than the real one, for ``compare`` to value in the real one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median

from patrol_models.game.instance import Instance
from patrol_models.game.result import Result
from patrol_models.game.variations import as_planned, with_spreads
from patrol_models.questions.answer import Extent, answer_as_planned
from patrol_models.questions.margin import at_normal_speed
from patrol_models.questions.options import Options


@dataclass(frozen=True)
class Simplification:
    """The ``game`` as a planner sees it who leaves something out, and makes up for it with a ``margin``."""

    name: str
    game: Instance
    margin: float | None = None


def simplifications(game: Instance) -> list[Simplification]:
    """There are none of a plain game. Like every rival, they are not held to floors on protection."""
    if not game.has_spread:
        return []
    certain = with_spreads(game, 0, 0)
    if certain.floors:
        certain = replace(certain, targets=[replace(target, min_protection=0) for target in certain.targets])
    return [Simplification("certain-times", certain), Simplification("margin", certain, _margin_for(game))]


def _margin_for(game: Instance) -> float:
    """One standard deviation of the time to spare at a typical deadline, in whole percents of that."""
    shares = [target.deadline_sd / target.deadline for target in game.targets if target.deadline_sd]
    return max(0.01, round(math.hypot(game.travel_spread, median(shares or [0])), 2))


def plan_for(simple: Simplification, real: Instance, given: Sequence[str], options: Options) -> Result:
    """The plan that ``solve`` gives for the simple game, with its routes timed as in the ``real`` one.

    Its loss and its status are still those of the simple game.
    """
    settings = replace(options, travel_spread=None, deadline_spread=None, rules=None, route_rules=None)
    plan = answer_as_planned(as_planned(simple.game, simple.margin, None), given, settings, Extent())
    return at_normal_speed(real, plan, 0.0)
