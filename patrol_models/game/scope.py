"""What a result's figures take as given, so that no verdict seems to cover more than it does."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any, Protocol

from patrol_models.basics.errors import counted
from patrol_models.game.instance import Instance
from patrol_models.game.rates import spoken_rate
from patrol_models.game.result import Result
from patrol_models.game.rounds import Rounds

MOST_LISTED = 10


class Spreads(Protocol):
    """A result or options, which may override an instance's spreads."""

    @property
    def travel_spread(self) -> float | None: ...

    @property
    def deadline_spread(self) -> float | None: ...


def given_posts(run: Mapping[str, Any]) -> list[str]:
    """The posts that a run was given, and did not choose."""
    starts = run.get("starts")
    return list(map(str, starts)) if isinstance(starts, list | tuple) else []


def named(instance: Instance, posts: Sequence[str]) -> list[str]:
    # It loads NumPy, which `patrol respond` must not wait for.
    from patrol_models.game.landmarks import Landmarks

    return list(map(cache(Landmarks(instance).name), posts))


def premises_of(instance: Instance, result: Result | Rounds) -> str:
    given = given_posts(result.run)
    return premises(
        given=named(instance, given),
        chosen=len(result.posts) - len(given) if isinstance(result, Result) else 0,
        margin=result.margin,
        closed=result.closed,
        miss_rate=result.miss_rate,
        spreads=[*spreads_of(instance, result), *threats_of(instance, result)]
        if isinstance(result, Result)
        else (),
    )


def spreads_of(instance: Instance, plan: Spreads) -> list[str]:
    """Such as ["a spread of 10% in travel times"]. A 0 that overrides the instance's own is named too."""
    travel = instance.travel_spread if plan.travel_spread is None else plan.travel_spread
    has_own, parts = any(target.deadline_sd for target in instance.targets), []
    if travel or instance.travel_spread:
        parts.append(f"a spread of {100 * travel:.4g}% in travel times")
    if plan.deadline_spread is not None and (plan.deadline_spread or has_own):
        parts.append(f"a spread of {100 * plan.deadline_spread:.4g}% in deadlines")
    elif has_own:
        parts.append("the targets' own spreads of deadlines")
    return parts


def threats_of(instance: Instance, result: Result) -> list[str]:
    """The false alarms, attacks and decoys that it is for. A 0 in place of a rate is named too."""
    parts = []
    if result.false_alarms:
        parts.append(
            f"false alarms at {spoken_rate(result.false_alarms, instance.time_unit)} for each signal"
        )
    elif instance.has_false_alarms:
        parts.append("the signals' own false alarms" if result.false_alarms is None else "no false alarms")
    return parts + ["two attacks at once"] * ((result.attacks or 1) > 1) + ["a decoy"] * bool(result.decoys)


def premises(
    *,
    given: Sequence[str] = (),
    chosen: int = 0,
    margin: float | None = None,
    closed: Sequence[Sequence[str]] | None = None,
    miss_rate: float = 0.0,
    spreads: Sequence[str] = (),
) -> str:
    """Such as "the given post a and a miss rate of 20%"; "" if there are none.

    ``chosen`` counts the team's other posts, which were not given.
    """
    parts = []
    if given:
        others = f" (with {counted(chosen, 'more post')} chosen freely)" * (chosen > 0)
        parts.append(f"the given post{'s' * (len(given) > 1)} {_listed(given)}{others}")
    if margin:
        parts.append(f"a margin of {100 * margin:.4g}% on travel times")
    if closed:
        parts.append(f"the closed edge{'s' * (len(closed) > 1)} {_listed([' to '.join(c) for c in closed])}")
    if miss_rate:
        parts.append(f"a miss rate of {100 * miss_rate:.6g}%")
    return _listed([*parts, *spreads])


def _listed(parts: Sequence[str]) -> str:
    """Semicolons part the items where these have commas or an "and" of their own."""
    if len(parts) > MOST_LISTED + 1:
        parts = [*parts[:MOST_LISTED], f"{len(parts) - MOST_LISTED:,} more"]
    if len(parts) > 1 and any(" and " in part or ("," in part and len(parts) > 2) for part in parts):
        return f"{'; '.join(parts[:-1])}; and {parts[-1]}"
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
