"""False alarms: the part of the game model that says how often anyone is at the post."""

import pyomo.environ as pyo

from patrol_models.game.instance import Instance
from patrol_models.models.clock import Block


def add_false_alarms(m: Block, instance: Instance) -> None:
    """Signal s also rings with no attack, at rate[s], and no alarm is answered while anyone is away.

    As in a loss queue, the patrollers are at their posts for the share at_post of the time. duration[s] is
    the expected time away after an alarm s, which is 0 if that finds them out.

        at_post + sum(rate[s] * duration[s] for s in SIGNALS) <= 1                (busy)
        at_post in [0, 1], duration[s] >= 0

    The link to routes shares out at_post, and not 1, among the plays of each signal, and sets guarded[t] to
    at_post on a post's spot. So every chance in the model has that factor, and the model stays linear.
    """
    m.at_post = pyo.Var(bounds=(0, 1))
    m.duration = pyo.Var(m.SIGNALS, bounds=(0, None))
    away = sum(signal.false_alarm_rate * m.duration[signal.id] for signal in instance.signals)
    m.busy = pyo.Constraint(expr=m.at_post + away <= 1)
