"""What choosing sensors gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from patrol_models.basics.records import plain
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Sensor
from patrol_models.game.result import Result, Status


@dataclass(frozen=True)
class Layout:
    """Sensors and posts that reach this loss. In a curve they are the best found for the ``budget``.

    There ``loss_bound`` holds for all designs within it; elsewhere for these sensors.
    ``avoidable_loss`` is as in a ``SensorDesign``.
    """

    sensors: tuple[str, ...]
    posts: tuple[str, ...]
    cost: float
    budget: float
    loss: float
    loss_bound: float
    seen_value: float
    avoidable_loss: float | None = None


@dataclass(frozen=True)
class DesignCertificate:
    """The question that was asked, and attacks of which every design within the bounds leaves one unsplit.

    For a team whose posts came from a ``shortlist``, they say nothing of the other teams.
    """

    candidates: tuple[Sensor, ...]
    replace: bool
    starts: tuple[str, ...]
    attacks: tuple[Mapping[str, float], ...]
    shortlist: bool = False


@dataclass(frozen=True)
class SensorDesign:
    """The ``sensors`` and ``posts`` chosen, the ``instance`` that they make, and its plan, the ``result``.

    status: "optimal" if the loss is proven the least for the budget, and the cost the least for that loss.
        Where some targets are ``lost``, it speaks of the loss alone.
    loss_bound: No design within the budget loses less.
    cost_bound: No design that loses as little, and has as low an ``avoidable_loss``, costs less.
    reached: Whether the loss asked for is reached; None if none was.
    loss_without: For each sensor, the least loss if it is left out; None if there was no time to prove it.
    most_coverage: The design that sees most value for the same money.
    curve: The least loss for each of several budgets, if asked for.
    certificate: What ``verify_proof`` needs to re-derive the bounds on the loss and on the cost.
    lost: Targets that no sensor can save from these posts, if one of them sets the loss.
    avoidable_loss, avoidable_bound: Then, the worst loss among the others, and a bound on that.
    avoidable_without: Then, as ``loss_without`` for that loss.
    """

    status: Status
    loss: float
    loss_bound: float
    sensors: tuple[str, ...]
    cost: float
    posts: tuple[str, ...]
    cost_bound: float
    budget: float
    reached: bool | None
    seen_value: float
    loss_without: Mapping[str, float | None]
    most_coverage: Layout
    curve: tuple[Layout, ...]
    instance: Instance = field(repr=False)
    result: Result = field(repr=False)
    certificate: DesignCertificate | None = field(default=None, repr=False)
    lost: tuple[str, ...] = ()
    avoidable_loss: float | None = None
    avoidable_bound: float | None = None
    avoidable_without: Mapping[str, float | None] | None = None

    def to_dict(self) -> dict[str, Any]:
        """What ``patrol sensors --json`` prints."""
        return {
            name: plain(value) for name, value in vars(self).items() if name not in ("instance", "result")
        }
