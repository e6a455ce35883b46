"""False alarms, two attacks and decoys, in words."""

from collections.abc import Iterator, Sequence

from patrol_models.basics.errors import counted
from patrol_models.game.instance import Instance
from patrol_models.game.nuisance import Nuisance
from patrol_models.game.rates import spoken_rate
from patrol_models.game.result import Attack, Result
from patrol_models.game.scope import premises, threats_of
from patrol_models.report.wording import loss_text, percent, shown

# An overview shows this many.
NOISY_SIGNALS = 8
NUISANCE_HEADINGS = ("Signal", "False alarms", "Answered", "Time away", "Loss falls by")
NUISANCE_NOTE = (
    "The last figure is for this same plan, if that one signal had no false alarms. "
    "Planning again after a repair may gain much more, above all for a signal that is seldom answered."
)


def has_two_attacks(result: Result) -> bool:
    return (result.attacks or 1) > 1


def loss_with_no_patrol(instance: Instance, result: Result) -> float:
    return sum(sorted(target.value for target in instance.targets)[-(result.attacks or 1) :])


def worst_label(result: Result) -> str:
    """For the targets that ``Exposure.worst`` marks."""
    return "in the attacker's best strike" if has_two_attacks(result) else "attacker's best choice"


def attack_text(attack: Attack) -> str:
    decoy = "" if attack.decoy is None else f", with signal {shown(attack.decoy)} as a decoy"
    return " and ".join(map(shown, attack.targets)) + decoy


def threat_remarks(instance: Instance, result: Result) -> Iterator[tuple[str, str]]:
    if threats := threats_of(instance, result):
        yield "Game", f"the plan is for {shown(premises(spreads=threats))}"
    if result.time_away is not None:
        who = "the patroller" if len(result.posts) == 1 else "some of the team"
        share = f"false alarms keep {who} out for {percent(result.time_away)} of the time"
        yield "Time away", share + ", and an attack then succeeds, even at a post" * (result.time_away > 0)
    if (attack := result.best_attack) and result.loss:
        text = attack_text(attack) + ", with no decoy" * bool(result.decoys and attack.decoy is None)
        yield (
            "Best attack",
            f"{text}; it gains {loss_text(instance, result.loss)}, and others may tie with it",
        )


def protection_note(result: Result) -> str:
    """What a target's protection and loss mean where the attacker has several means; otherwise ""."""
    if not (means := ["second attack"] * has_two_attacks(result) + ["decoy"] * bool(result.decoys)):
        return ""
    note = f"Each target's figures are for the {' and '.join(means)} that would hurt it most."
    return (
        note
        + " The plan's loss is for two targets together, and may be under their sum."
        * has_two_attacks(result)
    )


def nuisance_cells(instance: Instance, row: Nuisance) -> Sequence[str]:
    """In the order of the ``NUISANCE_HEADINGS``."""
    name = shown(row.signal)
    if row.sensors not in ((), (row.signal,)):
        name += f" (sensor{'s' * (len(row.sensors) > 1)} {', '.join(map(shown, row.sensors))})"
    return (
        name,
        shown(spoken_rate(row.rate, instance.time_unit)),
        percent(row.answered),
        percent(row.time_away),
        loss_text(instance, row.saving),
    )


def joint_text(result: Result) -> str:
    count = len(result.joint_responses or ())
    sets = "each of " * (count > 1) + counted(count, "set")
    return f"There is a response to {sets} of signals that ring together"


def comparison_notes(result: Result) -> list[str]:
    """How the rows of a comparison are carried over to a wider game."""
    if not result.is_wider:
        return []
    notes = ["The plain plan is made for one attack, with no decoy, no false alarms and certain times."]
    if result.has_spread:
        notes[0] += " The next two add only a margin, or only the spreads."
    if result.joint_responses:
        notes.append(
            "A plan with no response to a set of signals answers one of them at random, and what it reaches "
            "in time of the others' targets counts. Rules of thumb take all the set's targets together."
        )
    return [*notes, "The best fixed routes are not defined in this game, so they have no row."]
