// Where a walk goes, the route from there at an alarm, and a tour for a shift.

const WALK_COLOUR = "#6a2c91";
const ROUTE_COLOUR = "#c2410c";
const MOST_TOUR_STEPS = 100000;
const CALLS_AT_FIRST = 12;
const picked = { place: null, route: null };
const view = new Viewport(byId("map"), drawRounds);
const radius = (target) => (plan.targets.length > 30 ? 7 : 11) * Math.sqrt(Math.max(0.1, target.size));

const stayText = () => `Stay at ${picked.place.name}.`;

// A way is drawn the wider, the more often it is walked.
function wayLine({ line, share, text }) {
  const style = { strokeWidth: 1.5 + 7 * share, stroke: WALK_COLOUR, opacity: picked.route ? 0.2 : 0.65 };
  return svg("path", { class: "walk", d: courseOf(line), style }, svg("title", {}, text));
}

function drawRounds() {
  const targets = plan.targets.filter(({ vertex }) => view.shows(vertex));
  const lettering = new Lettering();
  for (const target of targets) lettering.reserve(target.vertex, radius(target));
  const posts = plan.posts.filter((post) => view.isOnFloor(post));
  for (const post of posts) lettering.reserve(post, 20);
  const changes = picked.route
    ? floorChanges([picked.route.line], ROUTE_COLOUR, lettering)
    : floorChanges(plan.ways.map((way) => way.line), WALK_COLOUR, lettering);
  const named = targets.filter((target) => target.visited || target.worst || targets.length <= MOST_NAMES);
  refill(
    view.layer,
    zones(null),
    linkLines(),
    plan.ways.map(wayLine),
    picked.route && svg("path", { class: "walk chosen", d: courseOf(picked.route.line), stroke: ROUTE_COLOUR }),
    changes,
    sensorMarks(null, lettering),
    posts.map((post) => placed(post, "post", postSymbol(INK, 24))),
    targets.map((t) => placed(t.vertex, "target", targetSymbol(t, radius(t)), svg("title", {}, plan.names[t.vertex]))),
    named.slice(0, MOST_NAMES).map((t) => lettering.write(t.vertex, plan.names[t.vertex], plan.posts.includes(t.vertex) ? 22 : radius(t) + 2 * t.worst)),
    picked.place && plan.ways.length > 0 && view.isOnFloor(picked.place.vertex) && placed(picked.place.vertex, "focus", svg("circle", { r: 17 })),
    plan.metres && scaleBar(),
  );
}

function pickAlarm() {
  Object.assign(picked, { place: plan.places[byId("place").value] ?? null, route: null });
  byId("draw").disabled = !picked.place || byId("signal").value === "";
  refill(byId("drawn"));
  if (picked.place) view.floor = floorOf(picked.place.vertex);
  view.frame();
}

function answerAlarm() {
  const options = picked.place.responses[byId("signal").value];
  const index = drawnIndex(options);
  [picked.route] = options[index].walks;
  const time = html("span", { class: "soft" }, ` drawn at ${new Date().toLocaleTimeString()}`);
  const first = plan.ways.length > 0 && `If you are on the way, first go on to ${picked.place.name}. Times count from there.`;
  refill(byId("drawn"), html("h2", {}, `Take option ${index + 1}`, time), html("p", {}, first), orders(picked.route));
  view.frame(moves(picked.route) ? picked.route.line : everywhere);
}

// The calls of a tour of so many steps, drawn as `patrol rounds --schedule` draws them.
function drawnTour(end) {
  let state = plan.states[drawnIndex(plan.states)];
  const calls = [{ place: state.place, arrive: 0, leave: 0 }];
  while (calls.at(-1).leave < end) {
    const move = state.next[drawnIndex(state.next)];
    const then = calls.at(-1).leave + move.steps;
    state = plan.states[move.state];
    if (move.stays) calls.at(-1).leave = then;
    else calls.push({ place: state.place, arrive: then, leave: then, way: move.way });
  }
  return calls;
}

function showTour() {
  const [start, stepSeconds] = [Date.now(), plan.step * plan.seconds];
  const length = Number(byId("shift").value.replace(",", "."));
  const end = plan.seconds ? (3600 * length) / stepSeconds : length / plan.step;
  if (!(end > 0)) return refill(byId("tour"), "Give the length of the shift as a number above 0.");
  if (end > MOST_TOUR_STEPS) return refill(byId("tour"), "That shift has too many steps; draw it in parts.");
  const when = (steps) =>
    plan.seconds
      ? new Date(start + 1000 * steps * stepSeconds).toLocaleTimeString()
      : `${Number((steps * plan.step).toPrecision(9)).toLocaleString("en", { maximumSignificantDigits: 9 })} ${plan.unit}`.trim();
  const item = ({ place, arrive, leave, way }) =>
    html(
      "li",
      {},
      html("b", {}, plan.places[place].name),
      ` at ${when(arrive)}`,
      leave > arrive && html("b", {}, `, stay until ${when(leave)}`),
      way && html("div", { class: "soft" }, unbroken(way)),
    );
  const calls = drawnTour(end * (1 - 1e-9));
  const list = html("ol", { style: { paddingLeft: "3.2em" } }, calls.slice(0, CALLS_AT_FIRST).map(item));
  const showAll = (event) => {
    refill(list, calls.map(item));
    event.target.remove();
  };
  const more = html("button", { class: "more", onclick: showAll }, `Show all ${counted(calls.length, "call")}`);
  refill(byId("tour"), list, calls.length > CALLS_AT_FIRST && more);
}

const choice = (text, value) => html("option", { value }, text);
const answering = plan.places.flatMap((place, index) => (place.responses ? [choice(place.name, index)] : []));
answering.sort((a, b) => a.text.localeCompare(b.text, undefined, { numeric: true }));
refill(byId("place"), answering.length > 1 && choice("(pick a place)", ""), answering);
refill(byId("signal"), choice("(pick a signal)", ""), plan.signals.map(choice));
byId("signal").value = plan.firstSignal ?? "";
byId("place").onchange = byId("signal").onchange = pickAlarm;
byId("draw").onclick = answerAlarm;
pickAlarm();
if (!plan.signals.length) refill(byId("alarm"), "No attack raises an alarm here, so there is none to answer.");

byId("shift").labels[0].textContent = plan.seconds ? "Hours" : `Length${plan.unit && ` in ${plan.unit}`}`;
byId("shift").value = plan.seconds ? 8 : Number((100 * plan.step).toPrecision(3));
byId("draw-tour").onclick = showTour;
for (const id of ["shift", "draw-tour"]) byId(id).style.minHeight = "44px";

const entry = (symbol, text) => html("span", {}, key(symbol), text);
refill(
  byId("legend"),
  html("b", {}, "Attack stopped:"),
  plan.protection.map(([name], level) => entry(targetSymbol({ level }, 6), name)),
  plan.targets.some((target) => target.worst) && entry(targetSymbol({ worst: true }, 4.5), "attacker's best choice"),
  plan.posts.length > 0 && entry(postSymbol(INK, 10), "post"),
  plan.sensors.length > 0 && entry(sensorSymbol(), "sensor, with its zone"),
  plan.ways.length > 0 &&
    entry(svg("path", { d: "M-9 0H9", stroke: WALK_COLOUR, "stroke-width": 5 }), "the walk; wider is more often"),
  plan.caveat && html("span", { class: "soft" }, plan.caveat),
);
