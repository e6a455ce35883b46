// The picture of a floor under the map, and the walks that go from one floor to another.

const floors = plan.floors ?? [];
const floorOf = (point) => plan.floorOf?.[point] ?? 0;
// The corners of the pictures are points of the map, so that a whole floor can be framed.
floors.forEach((floor, index) => {
  floor.corners = [[0, floor.size[1]], [floor.size[0], 0]].map((corner) => plan.points.push(corner) - 1);
  for (const corner of floor.corners) plan.floorOf[corner] = index;
});

// The pictures stay in the page and are only moved, since a browser would decode new ones at every move.
class Backdrops {
  #pictures = floors.map((floor) =>
    [[floor.png, "backdrop"], [floor.walkable, "walkable"]]
      .filter(([png]) => png)
      .map(([png, kind]) => svg("image", { class: kind, href: `data:image/png;base64,${png}`, preserveAspectRatio: "none" })),
  );
  #picker = html("select", { id: "floor", autocomplete: "off", "aria-label": "Floor" });
  layer = svg("g", {}, this.#pictures);

  constructor(view) {
    this.view = view;
    refill(this.#picker, floors.map((floor, index) => html("option", { value: index }, `Floor: ${floor.name}`)));
    this.#picker.onchange = () => view.showFloor(Number(this.#picker.value));
    if (floors.length > 1) byId("zoom-in").before(this.#picker, " ");
  }

  move() {
    this.#picker.value = this.view.floor;
    this.#pictures.forEach((pictures, index) => {
      const [[x, y], [right, bottom]] = floors[index].corners.map((corner) => this.view.pixel(corner));
      const display = index === this.view.floor ? "inline" : "none";
      for (const picture of pictures) filled(picture, { x, y, width: right - x, height: bottom - y, display }, []);
    });
  }
}

// The stretches of a line that lie on the floor in view.
function stretches(line) {
  const found = [];
  line.forEach((point, step) => {
    if (!view.isOnFloor(point)) return;
    if (!step || !view.isOnFloor(line[step - 1])) found.push([]);
    found.at(-1).push(point);
  });
  return found;
}

const courseOf = (line) => stretches(line).map((own) => `M${own.map((point) => view.pixel(point)).join("L")}`).join("");

// A sign wherever these lines leave the floor in view or come to it. A click follows the line.
function floorChanges(lines, colour, lettering) {
  const signs = new Map();
  for (const line of lines)
    line.forEach((point, step) => {
      for (const [word, other] of [["from", line[step - 1]], ["to", line[step + 1]]]) {
        if (other === undefined || !view.shows(point) || view.isOnFloor(other)) continue;
        if (!signs.has(point)) signs.set(point, { words: new Set(), floor: floorOf(other) });
        signs.get(point).words.add(`${word} floor ${floors[floorOf(other)].name}`);
      }
    });
  return [...signs].map(([point, { words, floor }]) => {
    const text = [...words].join(", ");
    const sign = placed(point, "floor-change", stairsSymbol(colour), svg("title", {}, text));
    sign.onclick = () => view.showFloor(floor);
    lettering.reserve(point, 9);
    return [sign, lettering.write(point, text, 9, true)];
  });
}

function stairsSymbol(colour) {
  return [
    svg("rect", { x: -8, y: -8, width: 16, height: 16, rx: 3, fill: colour, stroke: "white" }),
    svg("path", { d: "M-5 5h3.3v-3.3h3.3v-3.3h3.3v-3.4", fill: "none", stroke: "white", "stroke-width": 1.6 }),
  ];
}
