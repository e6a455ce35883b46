"""A simulation, as text for a terminal."""

from collections.abc import Iterator
from dataclasses import replace

from patrol_models.basics.errors import counted, some_of
from patrol_models.game.instance import Instance
from patrol_models.game.result import Attack, Result
from patrol_models.game.rounds import Rounds
from patrol_models.game.scope import premises, spreads_of, threats_of
from patrol_models.questions.simulating import Simulation
from patrol_models.report.terminal import plain_table, print_parts
from patrol_models.report.wording import loss_text, number, percent, shown
from patrol_models.simulation.draws import LOGNORMAL, PER_LEG

MOST_ROWS = 12


def print_simulation(instance: Instance, plan: Result | Rounds, found: Simulation, all_targets: bool) -> None:
    headline = plain_table(show_header=False, Name="left", Figure="left")
    for name, text in _headline(instance, plan, found):
        headline.add_row(name, shown(text))
    rows = [own for n, own in enumerate(found.targets) if all_targets or n < MOST_ROWS or own.agrees is False]
    exact = {} if found.exact_loss is None else {"Exact" if found.agrees is not None else "Model": "right"}
    columns = {"Value": "right", "Loss": "right", "Stopped": "right", "95%_interval": "right", **exact}
    columns |= {"Helped_by": "left"} if found.best_attack else {}
    table = plain_table(Target="left", **columns)  # type: ignore[arg-type]
    for row in rows:
        cells = [number(row.value), loss_text(instance, row.loss), percent(row.protection)]
        cells.append(" to ".join(map(percent, row.interval)))
        cells += [] if row.exact_protection is None else [percent(row.exact_protection)]
        cells += [shown(_help(row.attack))] if row.attack else []
        table.add_row(shown(row.target), *cells)
    rest = [own.loss for own in found.targets[MOST_ROWS:] if not all_targets and own.agrees is not False]
    more = f"{counted(len(rest), 'more target')}, losing at most {loss_text(instance, max(rest, default=0))}"
    print_parts([headline, "", table, *[f"and {more}; --all-targets lists them"] * bool(rest)])


def _help(attack: Attack) -> str:
    return ", ".join([*attack.targets[1:], *[f"decoy {attack.decoy}"] * (attack.decoy is not None)])


def _headline(instance: Instance, plan: Result | Rounds, found: Simulation) -> Iterator[tuple[str, str]]:
    low, high = (loss_text(instance, end) for end in found.loss_interval)
    yield "Simulated loss", f"{loss_text(instance, found.loss)} (95% interval {low} to {high})"
    if found.exact_loss is None:
        yield "Exact loss", "none, since the model of rounds has no spreads"
    elif found.agrees is None:
        yield (
            "Model's loss",
            f"{loss_text(instance, found.exact_loss)}, with one normal pace and normal deadlines",
        )
    else:
        apart = [row.target for row in found.targets if not row.agrees]
        agreement = "every target agrees, within chance" if found.agrees else "NOT borne out"
        agreement += f" at {some_of(apart)}" if apart else ""
        yield "Exact loss", f"{loss_text(instance, found.exact_loss)}; {agreement}"
    threats = planned = list[str]()
    if isinstance(plan, Result):
        played = replace(plan, false_alarms=found.false_alarms, attacks=found.attacks, decoys=found.decoys)
        threats, planned = threats_of(instance, played), threats_of(instance, plan)
    if (claimed := loss_text(instance, plan.loss)) != loss_text(instance, found.exact_loss or 0):
        setting = "under the times" if threats == planned else "in the game"
        yield "Planned loss", f"{claimed}, {setting} that it was planned for"
    if found.time_away is not None and found.time_away_interval:
        interval = " to ".join(map(percent, found.time_away_interval))
        exact = ("model's " if found.agrees is None else "exact ") + percent(found.exact_time_away or 0)
        yield "Time away", f"{percent(found.time_away)} (95% interval {interval}); {exact}"
    if best := found.best_attack:
        decoy = "" if best.decoy is None else f", with the decoy {best.decoy}"
        yield "Best attack", " and ".join(best.targets) + decoy
    each = f"each of {len(found.targets):,} targets" if len(found.targets) > 1 else "the target"
    moment = "at the best moment" + " that trials found" * (found.exact_loss is None)
    when = f", {moment}" * isinstance(plan, Rounds)
    yield "Attacks", f"{found.trials:,} on {each}{when} (seed {found.seed})"
    times = premises(margin=found.margin, spreads=spreads_of(instance, found)) or "certain"
    others = ["lognormal"] * (found.law == LOGNORMAL) + ["each leg at its own pace"] * (found.pace == PER_LEG)
    others += ["without the plan's margin"] * bool(plan.margin and not found.margin)
    yield "Times", "; ".join([times, *others])
    if threats:
        yield "Game", premises(spreads=threats)
    if scope := premises(closed=plan.closed, miss_rate=plan.miss_rate):
        yield "As planned", scope
