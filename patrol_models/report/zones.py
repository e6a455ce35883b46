"""Where a map draws an instance's sensors."""

from typing import Any

from patrol_models.game.instance import Instance
from patrol_models.report.drawing import Drawing, drawing
from patrol_models.report.wording import shown


def drawing_with_sensors(instance: Instance) -> Drawing:
    """The extra points are, for each sensor that has a position: that, and then its outline."""
    index, points, levels = instance.vertex_index, list[tuple[float, float]](), list[str]()
    for sensor in instance.sensors:
        if sensor.position:
            # A sensor is on the floor of what it sees.
            level = next(
                (instance.vertices[index[name]].level for name in sensor.targets if name in index), ""
            )
            points += [sensor.position, *sensor.outline]
            levels += [level] * (1 + len(sensor.outline))
    return drawing(instance, points, levels)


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
