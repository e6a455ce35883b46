"""The Pyomo formulations: checked data in, an unsolved model out. All of them minimise."""

from patrol_models.models.cycle import cycle_model
from patrol_models.models.game import game_model
from patrol_models.models.maxmin import maxmin_model
from patrol_models.models.post_cover import post_cover_model
from patrol_models.models.post_cuts import post_cut_model
from patrol_models.models.pricing import cover_model, pricing_model
from patrol_models.models.pure import pure_model
from patrol_models.models.route import visited_targets
from patrol_models.models.sensor_choice import sensor_model
from patrol_models.models.set_choice import set_choice_model

__all__ = [
    "cover_model",
    "cycle_model",
    "game_model",
    "maxmin_model",
    "post_cover_model",
    "post_cut_model",
    "pricing_model",
    "pure_model",
    "sensor_model",
    "set_choice_model",
    "visited_targets",
]
