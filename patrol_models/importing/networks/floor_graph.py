"""The ``.graph`` floor plans of patrolling_sim.

The words are ``n width height metres_per_pixel offset_x offset_y``, then for each vertex
``id x y k`` and k times ``neighbour compass cost``. Coordinates and costs are in pixels.
"""

import re

from patrol_models.basics.errors import InputError
from patrol_models.importing.geometry.ground import Point
from patrol_models.importing.networks.network import Link, Network, check_size
from patrol_models.importing.options import ImportOptions
from patrol_models.importing.tables.cells import to_number
from patrol_models.importing.tables.table import Row, Table

FORMAT = "patrolling_sim"


class _Words:
    def __init__(self, text: str) -> None:
        self.text, self.rest, self.start = text, re.finditer(r"[^\s\x1a]+", text), 0

    def word(self, what: str) -> str:
        if (found := next(self.rest, None)) is None:
            raise InputError(f"ends before {what}; check the counts of vertices and neighbours")
        self.start = found.start()
        return found[0]

    def number(self, what: str) -> float:
        word = self.word(what)
        try:
            return to_number(word, "," if "," in word else ".")
        except InputError as error:
            raise self.fault(f"{what} {error}") from None

    def count(self, what: str) -> int:
        number = self.number(what)
        if number < 0 or not number.is_integer():
            raise self.fault(f"{what} is {number:g}; write a whole number")
        return int(number)

    def fault(self, message: str) -> InputError:
        line = self.text.count("\n", 0, self.start) + 1
        return InputError(f"line {line}: {message}")


def read_floor_graph(text: str, options: ImportOptions) -> Network:
    words = _Words(text)
    size = words.count("the number of vertices")
    check_size(size, 0)
    header = [words.number(f"the map's {part}") for part in ("width", "height", "scale", "x", "y")]
    if (scale := header[2]) <= 0:
        raise InputError(f"its scale is {scale:g} metres a pixel; make it positive")
    vertices: dict[str, Point | None] = {}
    rows, links = [], []
    for number in range(1, size + 1):
        name = str(words.count(f"the id of vertex number {number}"))
        if name in vertices:
            raise words.fault(f"duplicate vertex id {name}; give each vertex its own")
        vertices[name] = (words.number(f"x of vertex {name}"), words.number(f"y of vertex {name}"))
        for _ in range(words.count(f"the number of neighbours of vertex {name}")):
            head = str(words.count(f"a neighbour of vertex {name}"))
            words.word(f"the compass point of edge {name} to {head}")
            rows.append(
                Row(f"edge {name} to {head}", {"cost": words.number(f"the cost of edge {name} to {head}")})
            )
            links.append(Link(name, head, True, rows[-1]))
    if next(words.rest, None):
        raise words.fault(f"the file goes on after its {size} vertices; correct the count at its top")
    for link in links:
        if link.head not in vertices:
            raise InputError(f"edge {link.tail} to {link.head} ends at no vertex; correct the neighbour")
    return Network(
        FORMAT, vertices, links, Table(rows, options), metres_per_length=scale, metres_per_coordinate=scale
    )
