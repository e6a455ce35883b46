"""Compile the game model, with a user's rules, to a ``Payoff``."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import pyomo.environ as pyo

from patrol_models.backends.linear_form import LinearForm, LinearRow
from patrol_models.basics.errors import InputError
from patrol_models.game.instance import Instance
from patrol_models.game.threat import Threatened, joint_attacks
from patrol_models.models.clock import Block, Checkpoint, checked, no_checkpoint
from patrol_models.models.game import game_model
from patrol_models.models.payoff import Payoff
from patrol_models.models.payoff_rows import Layout, PayoffRows, sides
from patrol_models.models.several_attacks import SeveralAttacks
from patrol_models.models.user_rules import apply_rules


@dataclass(frozen=True, eq=False)
class CompiledGame:
    """``rules`` are the model's rows but the attack's, as they were written, over the ``variables``.

    Those begin with the game's own, in this ``layout``.
    With an ``objective`` of the user's own, that is the payoff's last row, minimised and in this ``unit``.
    ``inactive`` names the attack rows that the user switched off.
    """

    model: Block
    payoff: Payoff
    rules: list[LinearRow]
    variables: list[Block]
    objective: LinearRow | None
    unit: float
    inactive: list[str]
    layout: Layout


def compile_game(
    instance: Instance,
    miss_rate: float = 0.0,
    rules: Callable[..., object] | None = None,
    checkpoint: Checkpoint = no_checkpoint,
) -> CompiledGame:
    """Refuses, by name, a rule that is not linear or that rewards a miss."""
    model = game_model(instance, miss_rate, checkpoint=checkpoint)
    layout, form = Layout.of(model), LinearForm(Layout.variables(model))
    loss, own, objective = layout.loss, list[LinearRow](), None

    def rows_of_model() -> list[LinearRow]:
        constraints = model.component_data_objects(pyo.Constraint, active=True)
        return [form.row(each) for each in checked(constraints, checkpoint)]

    rows, attacks = rows_of_model(), len(instance.targets) + len(joint_attacks(instance))
    busy = rows.pop() if instance.has_false_alarms else None
    attack, written = rows[:attacks], rows[attacks:]
    if rules:
        apply_rules(rules, "rules", model)
        rows = [
            *form.bound_rows([*range(layout.chances), *layout.protections], 0, 1),
            *form.bound_rows(range(layout.chances, loss + 1), 0, math.inf),
            *rows_of_model(),
        ]
        if busy:
            if busy not in rows:
                raise InputError(
                    "the rules change the row 'busy', which is the game's own; leave it as it is"
                )
            rows.remove(busy)
        unchanged = {row.name: row for row in attack}
        written = [row for row in rows if unchanged.get(row.name) != row]
        objective = _objective(model, form)
        # The variable `loss` is the worst loss only while nothing else holds it up.
        lifts = any(row.terms.get(loss, 0) < 0 for each in written for row in sides(each))
        is_plain = (objective.terms, objective.constant) == ({loss: 1.0}, 0) and not lifts
        if is_plain and len(rows) - len(written) == len(attack):
            objective = None
        if isinstance(instance, Threatened):
            used = {column for row in [*written, *filter(None, [objective])] for column in row.terms}
            names = (t for t, column in zip(model.TARGETS, layout.protections, strict=True) if column in used)
            if model.component("least_protection") is not None:
                raise InputError("the name 'least_protection' is the game's own; use another in the rules")
            SeveralAttacks(model, instance, miss_rate).tie_protections(names)
            own = [form.row(row) for row in model.least_protection.values()]
        if any(loss in row.terms for row in [*written, *filter(None, [objective])]):
            own += [row for row in rows if unchanged.get(row.name) == row]
    for variable in form.variables[loss:]:
        if not variable.is_continuous():
            raise InputError(f"the variable {variable.name} is not continuous; only route_rules may add such")

    losses = [replace(row, terms={c: x for c, x in row.terms.items() if c != loss}) for row in attack]
    payoff, unit = PayoffRows(form, instance, layout).payoff(losses, written, own, objective, busy)
    inactive = sorted(t for t, row in model.attack.items() if not row.active)
    if rules and isinstance(instance, Threatened):
        inactive += sorted(row.name for row in model.joint_attack.values() if not row.active)
    return CompiledGame(model, payoff, written, form.variables, objective, unit, inactive, layout)


def _objective(model: Block, form: LinearForm) -> LinearRow:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = " and ".join(each.name for each in objectives)
        raise InputError(
            f"the rules leave {f'the objectives {names}' if names else 'no objective'} active; keep one. "
            "To replace ours, call model.objective.deactivate() and add yours"
        )
    (objective,) = objectives
    return form.expression(objective.expr if objective.is_minimizing() else -objective.expr, objective.name)
