// The plan with the rows of the tables on it.

const WARNING_COLOUR = "#d1001f";
const BARRIER_COLOUR = "#c2187a";
const COLOURS = { targets: INK, sensors: "#00695c", posts: "#6a2c91", stairs: "#17528f", open: "#008a2e", closed: "#b35c00" };
// `started` has the first end of a door or of stairs, until the second is clicked.
const editing = { tool: null, chosen: null, started: null };
// A phone's keyboard resizes the page, which must not cost the planner the place in view.
const view = new Viewport(byId("map"), drawPlan, { keepsZoom: true });

function pointOf({ x, y }) {
  const { box: [left, top, right, bottom], size } = floors[view.floor];
  return [(size[0] * (x - left)) / (right - left), (size[1] * (y - bottom)) / (top - bottom)];
}

const pixelOf = (end) => view.pixelAt(pointOf(end));
const isHere = (end) => end.floors.includes(view.floor);

// The place under the pointer, kept on the plan, and rounded to a part of a pixel.
function endUnder(event) {
  const { box: [left, top, right, bottom], size, decimals } = floors[view.floor];
  const [across, up] = view.pointUnder(event).map((value, axis) => value / size[axis]);
  const between = (from, to, share) => Number((from + (to - from) * Math.max(0, Math.min(1, share))).toFixed(decimals));
  const end = { floors: [view.floor], x: between(left, right, across), y: between(bottom, top, up) };
  return { end, isOnPlan: Math.min(across, up) >= 0 && Math.max(across, up) <= 1 };
}

function symbolOf(kind, state = "open") {
  if (kind === "posts") return postSymbol(COLOURS.posts, 10);
  if (kind === "stairs") return stairsSymbol(COLOURS.stairs);
  if (kind === "sensors") return svg("path", { d: "M0 -8L8 6H-8Z", fill: COLOURS.sensors, stroke: "white" });
  if (kind === "doors") return svg("rect", { x: -4, y: -4, width: 8, height: 8, fill: COLOURS[state], stroke: "white" });
  return svg("circle", { r: 6, fill: INK, stroke: "white" });
}

const warningRing = () => svg("circle", { class: "warned", r: 9, fill: "none", stroke: WARNING_COLOUR, "stroke-width": 2.5 });
const at = (end, kind, ...children) => svg("g", { class: kind, transform: `translate(${pixelOf(end)})` }, children);
const stateOf = (table, row) => (/^(closed?|shut|locked)$/i.test(cell(table, row, "state")) ? "closed" : "open");
const segment = (ends, stroke, width) => svg("path", { d: `M${ends.map(pixelOf).join("L")}`, stroke, "stroke-width": width });

// A sensor has the zone that the import found, until it is changed. Then it has its range, whatever the walls.
function sensorZone(table, row) {
  const [end] = row.ends;
  if (row.outline) return svg("path", { class: "zone", d: `M${row.outline.map(([x, y]) => pixelOf({ ...end, x, y })).join("L")}Z` });
  const number = (role) => numberIn(cell(table, row, role) || `${table.defaults[role]}`);
  const [x, y] = pixelOf(end);
  const reach = pixelOf({ ...end, x: end.x + (number("radius") * table.radiusMetres) / metresOn(view.floor) })[0] - x;
  if (!(reach > 0 && reach < Infinity)) return null;
  if (!(number("view") < 360 && Number.isFinite(number("bearing")))) return svg("circle", { class: "zone range", cx: x, cy: y, r: reach });
  const rim = (side) => {
    const angle = ((number("bearing") + (side * number("view")) / 2) * Math.PI) / 180;
    return [x + reach * Math.sin(angle), y - reach * Math.cos(angle)];
  };
  return svg("path", { class: "zone range", d: `M${x} ${y}L${rim(-1)}A${reach} ${reach} 0 ${Number(number("view") > 180)} 1 ${rim(1)}Z` });
}

function rowMarks({ table, row }, isNamed) {
  const state = stateOf(table, row);
  const isChosen = row === editing.chosen?.row;
  const name = table.kind !== "doors" && [titleOf(table, row), row.warning].filter(Boolean).join(": ");
  return [
    table.kind === "doors" && row.ends.length === 2 && row.ends.every(isHere) && segment(row.ends, COLOURS[state], 4),
    row.ends.filter(isHere).map((end) =>
      at(
        end,
        `place ${table.kind}`,
        symbolOf(table.kind, state),
        row.warning && warningRing(),
        isChosen && svg("circle", { class: "focus", r: 14 }),
        (isNamed || isChosen || row.warning) && svg("text", { class: "name", y: 23 }, name),
      ),
    ),
  ];
}

function barrierMark({ ends, note }) {
  return svg("g", { class: "barrier" }, svg("title", {}, note), segment(ends, BARRIER_COLOUR, 3), at(ends[0], "", barrierSymbol()));
}

const barrierSymbol = () => svg("path", { d: "M0 -9L9 0L0 9L-9 0Z", fill: "none", stroke: BARRIER_COLOUR, "stroke-width": 2 });

function isInView(end) {
  const [x, y] = pixelOf(end);
  return isHere(end) && x > 0 && x < view.width && y > 0 && y < view.height;
}

function drawPlan() {
  const here = everyRow().filter(({ row }) => row.ends.some(isHere));
  const isNamed = here.filter(({ row }) => row.ends.some(isInView)).length <= 60;
  const cross = (end) => at(end, "", svg("path", { d: "M-9 0H9M0 -9V9", stroke: WARNING_COLOUR, "stroke-width": 1.5 }));
  const { box: [left, , right], size } = floors[view.floor];
  plan.metres = (metresOn(view.floor) * (right - left)) / size[0];
  refill(
    view.layer,
    here.filter(({ table }) => table.kind === "sensors").map(({ table, row }) => sensorZone(table, row)),
    plan.barriers.filter(({ ends }) => ends.every(isHere)).map(barrierMark),
    here.map((item) => rowMarks(item, isNamed)),
    measure.ends.length === 2 && measure.ends.every(isHere) && segment(measure.ends, WARNING_COLOUR, 1.5),
    [...measure.ends, editing.started].filter((end) => end && isHere(end)).map(cross),
    plan.metres && scaleBar(),
  );
}

const legendEntry = (symbol, text) => html("span", {}, key(symbol), text);
const tint = html("input", { type: "checkbox", checked: "", onchange: () => view.canvas.classList.toggle("untinted", !tint.checked) });
refill(
  byId("legend"),
  html("label", {}, tint, legendEntry(svg("rect", { x: -7, y: -7, width: 14, height: 14, fill: plan.tint }), "taken for floor")),
  everyRow().some(({ row }) => row.warning) && legendEntry(warningRing(), "the import warned of it"),
  plan.barriers.length > 0 && legendEntry(barrierSymbol(), "the thinnest barrier around it; is this a door?"),
  html("span", { class: "soft" }, "A dashed zone is a sensor's range, before walls cut it. Bearing 0 is up the page, and 90 is to the right."),
);
