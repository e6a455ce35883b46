// Names go wherever they cover neither a symbol nor another name; zooming in makes room for more.

const MOST_NAMES = 60;
const LONGEST_NAME = 28;
// Below first, then above, beside, and at the corners.
const SIDES = [[0, 1], [0, -1], [1, 0], [-1, 0], [1, 1], [-1, 1], [1, -1], [-1, -1]];
// A post's name may stand this many pixels further off, with a line to the post.
const DISTANCES = [0, 12, 26, 44, 66, 92];
const ruler = document.createElement("canvas").getContext("2d");
const TYPEFACE = getComputedStyle(document.body).fontFamily;

class Lettering {
  #taken = [];

  reserve(vertex, radius, right = 0, down = 0) {
    const [x, y] = view.pixel(vertex);
    this.#taken.push({ x: x + right, y: y + down, across: radius, up: radius });
  }

  // Gives null where there is no room.
  write(vertex, text, clearance, isPost = false, farthest = Infinity) {
    const letters = [...text];
    const short = letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME - 1).join("")}…` : text;
    ruler.font = `${isPost ? "700 12px" : "11px"} ${TYPEFACE}`;
    const [across, up] = [ruler.measureText(short).width / 2 + 2, isPost ? 9 : 6];
    const [centre, level] = view.pixel(vertex);
    const places = (isPost ? DISTANCES.filter((distance) => distance <= farthest) : [0]).flatMap((distance) =>
      SIDES.slice(0, isPost ? 8 : 4).map(([right, down]) => ({
        x: Math.max(across, Math.min(view.width - across, centre + right * (across + clearance + distance + 2))),
        y: level + down * (up + clearance + distance + 2),
        isOff: distance > 0 || (right !== 0 && down !== 0),
      })),
    );
    const isFree = ({ x, y }) =>
      y >= up &&
      y <= view.height - up &&
      this.#taken.every((box) => Math.abs(box.x - x) > box.across + across || Math.abs(box.y - y) > box.up + up);
    const place = places.find(isFree);
    if (!place) return null;
    const { x, y, isOff } = place;
    this.#taken.push({ x, y, across, up });
    const name = svg("text", { class: isPost ? "name post-name" : "name", x, y: y + 4 }, short);
    if (!isOff) return name;
    const end = [Math.max(x - across, Math.min(x + across, centre)), Math.max(y - up, Math.min(y + up, level))];
    return svg("g", {}, svg("path", { class: "leader", d: `M${centre} ${level}L${end}` }), name);
  }
}
