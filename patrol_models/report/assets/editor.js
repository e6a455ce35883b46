// The planner's tools, the form of the chosen place, and the gestures on the plan.

const TAP_PIXELS = 6;
const GRAB_PIXELS = { mouse: 11, touch: 22 };
const tableOf = (kind) => tables.find((table) => table.kind === kind);
const TOOLS = [
  { name: "Move", hint: "Drag a place or the plan. Ctrl and scroll, or pinch, to zoom." },
  { name: "Scale", hint: "Click two points far apart, whose distance you know." },
  { name: "Target", kind: "targets", hint: "Click where a target is." },
  { name: "Sensor", kind: "sensors", hint: "Click where a sensor is.", isOff: !tableOf("sensors") },
  { name: "Post", kind: "posts", hint: "Click where a patroller may wait. With no posts, any place may be one." },
  { name: "Open door", kind: "doors", state: "open", hint: "Click on one side of the wall, then on the other." },
  { name: "Closed door", kind: "doors", state: "closed", hint: "Click one jamb, then the other, to wall up the gap." },
  { name: "Stairs", kind: "stairs", hint: "Click one end, pick the other floor, and click the other end.", isOff: floors.length < 2 },
].filter((tool) => !tool.isOff);
const [MOVE, SCALE] = ["Move", "Scale"].map((name) => TOOLS.find((tool) => tool.name === name));
const earlier = [];
const undoButton = html("button", { id: "undo", onclick: undo }, "Undo");

function remember() {
  earlier.push(JSON.stringify([tables.map((table) => table.rows), measure.ends]));
}

function undo() {
  const [rows, ends] = JSON.parse(earlier.pop());
  tables.forEach((table, index) => (table.rows = rows[index]));
  measure.ends = ends;
  choose(null);
}

function pickTool(tool) {
  Object.assign(editing, { tool, started: null });
  for (const own of TOOLS) own.button.setAttribute("aria-pressed", own === tool);
  byId("hint").textContent = tool.hint;
  view.canvas.classList.toggle("placing", tool !== MOVE);
  choose(null);
}

function choose(item) {
  editing.chosen = item;
  refill(byId("form"), item ? rowForm(item) : editing.tool === SCALE && scaleForm());
  showChanges();
}

function field(label, value, change, choices) {
  const input = choices
    ? html("select", {}, choices.map((choice) => html("option", {}, choice)))
    : html("input", { type: "text", autocomplete: "off" });
  input.value = value;
  input.onfocus = () => (input.isFresh = true);
  input.oninput = () => {
    if (input.isFresh) remember();
    input.isFresh = false;
    change(input.value);
    showChanges();
  };
  return html("label", { class: "field" }, html("span", {}, label), input);
}

function scaleForm() {
  return [html("h2", {}, "Scale"), field("Metres between the two points", measure.metres, (text) => (measure.metres = text))];
}

function rowForm({ table, row }) {
  const places = row.ends.length > 0 ? table.ends.flatMap(Object.values) : [];
  const landings = table.kind === "stairs" ? table.rows.filter((own) => titleOf(table, own) === titleOf(table, row)) : [];
  const input = (title, column) => {
    const change = (text) => {
      row.cells[column] = text;
      // The landings of a staircase keep one name.
      if (column === table.roles.name) for (const own of landings) own.cells[column] = text;
      if (column !== table.roles.name) delete row.outline;
    };
    if (column === table.roles.state) return field(title, stateOf(table, row), change, ["open", "closed"]);
    return !places.includes(column) && field(title, row.cells[column], change);
  };
  return [
    html("h2", {}, `This ${table.noun}`),
    row.warning && html("p", { class: "warning" }, row.warning),
    table.header.map(input),
    html("button", { id: "delete", onclick: deleteChosen }, "Delete"),
  ];
}

function deleteChosen() {
  const { table, row } = editing.chosen;
  remember();
  table.rows.splice(table.rows.indexOf(row), 1);
  choose(null);
}

function rowLink(item) {
  const visit = () => {
    const [end] = item.row.ends;
    if (end && !isHere(end)) view.showFloor(end.floors[0]);
    if (end && !isInView(end)) [view.x, view.y] = pointOf(end);
    choose(item);
    byId("form").scrollIntoView({ block: "nearest" });
  };
  return html("button", { class: "link", onclick: visit }, titleOf(item.table, item.row));
}

function showChanges() {
  const warned = everyRow().filter(({ row }) => row.warning).map((item) => ({ ...item, text: `(${item.row.warning})` }));
  const problems = [
    floors.some((_, floor) => !metresOn(floor)) && "The plan has no scale yet.",
    !tableOf("targets").rows.length && "There is no target yet.",
    ...[...faults(), ...warned].map((item) => [rowLink(item), ` ${item.text}`]),
  ];
  const used = tables.filter((table) => table.rows.length > 0);
  const saveButton = (own) => {
    const onclick = () => {
      save(own);
      showChanges();
    };
    return html("button", { id: `save-${own.kind}`, class: isUnsaved(own) ? "unsaved" : "", onclick }, `Save ${own.file}`);
  };
  const listing = (own) => html("p", {}, html("b", {}, `${own.kind}: `), own.rows.map((row, index) => [index > 0 && ", ", rowLink({ table: own, row })]));
  refill(byId("problems"), problems.filter(Boolean).map((problem) => html("p", { class: "warning" }, problem)));
  refill(byId("saves"), used.map(saveButton));
  refill(byId("list"), used.map(listing));
  // A line that broke after a flag's hyphens would be typed wrongly.
  refill(byId("command"), commandText().split(/( )/).map((word) => (word.startsWith("-") ? html("span", {}, word) : word)));
  byId("copy").textContent = "Copy the command";
  undoButton.disabled = !earlier.length;
  view.draw();
}

function tap(event) {
  const [{ end, isOnPlan }, { tool, started }] = [endUnder(event), editing];
  if (tool === MOVE || !isOnPlan) return choose(null);
  const own = tableOf(tool.kind);
  if (tool === SCALE) {
    remember();
    measure.ends = measure.ends.length === 1 && isHere(measure.ends[0]) ? [...measure.ends, end] : [end];
    choose(null);
  } else if (["doors", "stairs"].includes(tool.kind) && (!started || isHere(started) === (tool.kind === "stairs"))) {
    // Stairs end on another floor, and a door on the same one.
    editing.started = end;
    choose(null);
  } else {
    remember();
    editing.started = null;
    const landing = own.ends.length === 1 && started && addRow(own, [started]);
    const row = addRow(own, started && !landing ? [started, end] : [end], tool.state);
    if (landing) row.cells[own.roles.name] = titleOf(own, landing);
    choose({ table: own, row });
  }
  // On a touch screen, a keyboard would cover the plan.
  const input = byId("form").querySelector("input");
  if (event.pointerType !== "mouse" || !input || (tool === SCALE && measure.ends.length < 2)) return;
  input.focus({ preventScroll: true });
  input.select();
}

// The nearest end that the tool in hand may move.
function grabbed(event) {
  const [x, y] = view.pixelAt(view.pointUnder(event));
  const away = ({ end }) => Math.hypot(pixelOf(end)[0] - x, pixelOf(end)[1] - y);
  const rows = everyRow().filter((item) => editing.tool === MOVE || item.table.kind === editing.tool.kind);
  const ends = rows.flatMap((item) => item.row.ends.map((end) => ({ item, end })));
  if (editing.tool === SCALE) ends.push(...measure.ends.map((end) => ({ item: null, end })));
  const near = ends.filter((own) => isHere(own.end) && away(own) <= (GRAB_PIXELS[event.pointerType] ?? GRAB_PIXELS.mouse));
  return editing.started ? null : near.sort((a, b) => away(a) - away(b))[0];
}

// The frame hears of a gesture before the map does, and keeps those that move a place.
let press = null;
const listen = (name, handle) => byId("frame").addEventListener(name, handle, true);
listen("pointerdown", (event) => {
  press = event.isPrimary && event.button === 0 ? { event, grip: grabbed(event), hasMoved: false } : null;
  if (!press?.grip) return;
  event.stopPropagation();
  view.canvas.setPointerCapture(event.pointerId);
});
listen("pointermove", (event) => {
  if (!press) return;
  const { grip, hasMoved } = press;
  press.hasMoved ||= Math.hypot(event.clientX - press.event.clientX, event.clientY - press.event.clientY) > TAP_PIXELS;
  if (grip || !press.hasMoved) event.stopPropagation();
  if (!grip || !press.hasMoved) return;
  if (!hasMoved) remember();
  Object.assign(grip.end, endUnder(event).end);
  for (const stale of grip.item ? ["warning", "outline"] : []) delete grip.item.row[stale];
  view.draw();
});
listen("pointerup", (event) => {
  if (press?.grip) choose(press.grip.item);
  else if (press && !press.hasMoved) tap(event);
  press = null;
});
listen("pointercancel", () => (press = null));
view.canvas.ondblclick = null;

addEventListener("keydown", (event) => {
  if (event.key === "Escape") pickTool(MOVE);
  if (event.key === "Delete" && editing.chosen && !event.target.matches("input")) deleteChosen();
});
addEventListener("beforeunload", (event) => hasUnsavedWork() && event.preventDefault());
byId("command").oncopy = () => void (measure.copied = scaleWords());
byId("copy").onclick = () => {
  getSelection().selectAllChildren(byId("command"));
  // The newer clipboard interface is closed to a local file in some browsers.
  if (document.execCommand("copy")) byId("copy").textContent = "Copied";
};

for (const tool of TOOLS)
  tool.button = html("button", { onclick: () => pickTool(tool) }, tool.kind && key(symbolOf(tool.kind, tool.state)), tool.name);
refill(byId("tools"), TOOLS.map((tool) => tool.button), undoButton);
pickTool(metresOn(0) ? MOVE : SCALE);
