"""Where the page draws an instance's sensors."""

from typing import Any

from patrol_models.game.instance import Instance
from patrol_models.report.drawing import Drawing
from patrol_models.report.wording import shown


def sensor_points(instance: Instance) -> list[tuple[float, float]]:
    """For each sensor that has a position: that, and then its outline."""
    return [point for s in instance.sensors if s.position for point in (s.position, *s.outline)]


def sensor_marks(instance: Instance, site: Drawing) -> list[dict[str, Any]]:
    """The ``site`` was drawn with the sensors' points. On a mere diagram they have no place."""
    marks, first = [], len(site.courses.points)
    for sensor in instance.sensors:
        count = (
            1 + len(sensor.outline) if sensor.position and len(site.points) > len(site.courses.points) else 0
        )
        seen = [instance.vertex_index[name] for name in sensor.targets if name in instance.target_index]
        if seen or count:
            marks.append(
                {"name": shown(sensor.id), "targets": seen, "points": list(range(first, first + count))}
            )
        first += count
    return marks
