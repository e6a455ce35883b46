"""Which of many straight lines meet no side of a polygon, with the sides sorted into a grid of unit cells."""

from typing import Any

from patrol_models.kernels.runtime import kernel


@kernel("void(f8[:, ::1], f8[:, ::1], i8[::1], i8[::1], i8, b1[::1])")
def find_clear_lines(lines: Any, sides: Any, first: Any, members: Any, rows: int, clear: Any) -> None:
    """Lines and sides are rows of x1, y1, x2, y2, all within the grid.

    The sides in cell c = column * rows + row are ``members[first[c]:first[c + 1]]``.
    """
    for line in range(len(clear)):
        clear[line] = _is_clear(
            lines[line, 0], lines[line, 1], lines[line, 2], lines[line, 3], sides, first, members, rows
        )


def _is_clear(
    x: float, y: float, u: float, v: float, sides: Any, first: Any, members: Any, rows: int
) -> bool:
    right, up, entry = (1 if u >= x else -1), (1 if v >= y else -1), y
    for column in range(int(x), int(u) + right, right):
        leave = v if column == int(u) else y + (v - y) * (column + (right > 0) - x) / (u - x)
        for row in range(int(entry), int(leave) + up, up):
            for member in range(first[column * rows + row], first[column * rows + row + 1]):
                side = members[member]
                a, b, c, d = sides[side, 0] - x, sides[side, 1] - y, sides[side, 2] - x, sides[side, 3] - y
                one, other = (u - x) * b - (v - y) * a, (u - x) * d - (v - y) * c
                # A side in line with the line is left to its neighbours.
                if one * other <= 0 and one != other:
                    start = a * d - b * c
                    if start * (start + one - other) <= 0:
                        return False
        entry = leave
    return True
