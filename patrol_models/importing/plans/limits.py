"""How large a floor plan may be."""

from patrol_models.basics.errors import InputError

MAX_PIXELS = 50_000_000
MAX_ENTITIES = 200_000
# A PDF page or a DXF drawing is drawn in at most about so many pixels.
PIXELS_DRAWN = 16_000_000
OVER_PIXELS = f"over the limit of {MAX_PIXELS:,} pixels; crop it to the building, or save it smaller"


def check_pixels(width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise InputError(f"has {width:,} by {height:,} pixels, {OVER_PIXELS}")


def check_entities(count: int, when: str = "") -> None:
    if count > MAX_ENTITIES:
        raise InputError(
            f"has more entities than the limit of {MAX_ENTITIES:,}{when}; save the walls of one floor alone"
        )
