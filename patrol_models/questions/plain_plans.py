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

# The margins that are tried, in standard deviations. No one size suits every site: on some, a large one puts
# a valuable target out of reach.
DEVIATIONS = (0.25, 0.5, 1.0)


@dataclass(frozen=True)
class Simplification:
    """The ``game`` as a planner sees it who leaves something out, and makes up for it with a ``margin``."""

    name: str
    game: Instance
    margin: float | None = None


def simplifications(game: Instance) -> list[Simplification]:
    """Those of one name compete for one row. There are none of a plain game.

    Like every rival, they are not held to floors on protection.
    """
    if not game.has_spread:
        return []
    certain = with_spreads(game, 0, 0)
    if certain.floors:
        certain = replace(certain, targets=[replace(target, min_protection=0) for target in certain.targets])
    shares = [target.deadline_sd / target.deadline for target in game.targets if target.deadline_sd]
    # The standard deviation of the time to spare, as a share of a typical deadline.
    deviation = math.hypot(game.travel_spread, median(shares or [0]))
    margins = sorted({max(0.01, round(part * deviation, 2)) for part in DEVIATIONS})
    return [
        Simplification("certain-times", certain),
        *(Simplification("margin", certain, m) for m in margins),
    ]


def plan_for(simple: Simplification, real: Instance, given: Sequence[str], options: Options) -> Result:
    """The plan that ``solve`` gives for the simple game, with its routes timed as in the ``real`` one.

    Its loss and its status are still those of the simple game.
    """
    settings = replace(options, travel_spread=None, deadline_spread=None, rules=None, route_rules=None)
    plan = answer_as_planned(as_planned(simple.game, simple.margin, None), given, settings, Extent())
    return at_normal_speed(real, plan, 0.0)
