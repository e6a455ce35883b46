// The map. It is redrawn in pixels at every move, so that symbols keep their size at any zoom.

const view = new Viewport(byId("map"), drawMap);
const wholeSite = extent(everywhere);
// Small targets are drawn over large ones, and the attacker's choices over all.
const bottomFirst = [...plan.targets].sort((a, b) => a.worst - b.worst || b.size - a.size);
// `watched` holds the vertices of the signal picked; `chosen` and `others` hold walks.
const scene = { watched: null, sounding: null, chosen: [], others: [], focus: null };

// A chosen walk keeps to the right, in a lane of its own, so that no way back and no colleague hides it.
function walkLine(walk, chosen) {
  if (!moves(walk)) return null;
  const lane = chosen ? 2 + 3 * ((walk.patroller - 1) % 4) : 0;
  return svg("path", {
    class: chosen ? "walk chosen" : "walk",
    d: stretches(walk.line).map((line) => laneCourse(line, lane, chosen)).join(""),
    stroke: colourOf(walk.patroller),
  });
}

function laneCourse(line, lane, hasArrows) {
  const corners = [];
  let [arrows, sinceArrow] = ["", 40];
  for (let step = 1; step < line.length; step++) {
    const ends = [view.pixel(line[step - 1]), view.pixel(line[step])];
    const [dx, dy] = [ends[1][0] - ends[0][0], ends[1][1] - ends[0][1]];
    const length = Math.hypot(dx, dy) || 1;
    const [from, to] = ends.map(([x, y]) => [x - (lane * dy) / length, y + (lane * dx) / length]);
    corners.push(from, to);
    sinceArrow += length;
    const arrow = hasArrows && sinceArrow > 60 ? arrowhead(from, to, 4.5) : "";
    if (arrow) [arrows, sinceArrow] = [arrows + arrow, 0];
  }
  return corners.length ? `M${corners.join("L")}${arrows}` : "";
}

function stopBadges(radius, lettering) {
  const earlier = new Map();
  return scene.chosen.map((walk) =>
    walk.stops.map(({ vertex }, index) => {
      if (!view.isOnFloor(vertex)) return null;
      const [reach, place] = [0.7 * radius(targetAt.get(vertex)) + 6, earlier.get(vertex) ?? 0];
      const [x, y] = [reach + 16 * place, -reach];
      earlier.set(vertex, place + 1);
      lettering.reserve(vertex, 7, x, y);
      const disc = svg("circle", { cx: x, cy: y, r: index < 9 ? 7.5 : 9, fill: colourOf(walk.patroller) });
      return placed(vertex, "stop", disc, svg("text", { x, y: y + 3.5 }, `${index + 1}`));
    }),
  );
}

// A star lies under the targets, and is large enough to show around one on its spot.
function postMark(vertex, targets, radius, lettering) {
  const here = plan.posts.flatMap((post, index) => (post === vertex ? [index + 1] : []));
  const [x, y] = view.pixel(vertex);
  const isOnSpot = (target) => Math.hypot(view.pixel(target.vertex)[0] - x, view.pixel(target.vertex)[1] - y) < 6;
  const size = Math.max(13, ...targets.filter(isOnSpot).map((target) => 1.5 * radius(target) + 9));
  const symbol = postSymbol(isTeam && here.length === 1 ? colourOf(here[0]) : INK, size);
  lettering.reserve(vertex, size - 1);
  const title = isTeam ? `Post${here.length > 1 ? "s" : ""} ${here.join(", ")}` : "Post";
  // A short name beside the star is clearer than a long one far off.
  const write = (text, farthest) => lettering.write(vertex, text, size, true, farthest);
  const name = () => write(`${title}: ${plan.postLabels[here[0] - 1]}`, 26) ?? write(title);
  return { star: placed(vertex, "post", symbol), name };
}

function drawMap() {
  const visible = bottomFirst.filter((target) => view.shows(target.vertex));
  const matters = (target) => !scene.watched || scene.watched.has(target.vertex);
  const main = visible.filter(matters);
  const [across, up] = wholeSite.map(({ length }) => Math.max(40, length * view.scale));
  const area = Math.min(view.width, across) * Math.min(view.height, up);
  const spacing = Math.sqrt(area / Math.max(1, visible.length));
  const largest = Math.max(4.5, Math.min(main.length > 30 ? 9 : 13, 0.27 * spacing));
  const radius = (target) => largest * Math.sqrt(Math.max(0.08, target.size));
  const mark = (target) => {
    const kind = matters(target) ? "target" : "target aside";
    const symbol = placed(target.vertex, kind, targetSymbol(target, radius(target)));
    symbol.onpointerenter = () => explain(target);
    symbol.onpointerleave = hideTip;
    return symbol;
  };

  const lettering = new Lettering();
  for (const target of visible) lettering.reserve(target.vertex, radius(target) + 3.7 * target.worst);
  const badges = stopBadges(radius, lettering);
  const posts = [...new Set(plan.posts)]
    .filter((post) => view.shows(post))
    .map((post) => postMark(post, visible, radius, lettering));
  const sensors = sensorMarks(scene.sounding, lettering);
  const changes = scene.chosen.map((walk) => floorChanges([walk.line], colourOf(walk.patroller), lettering));
  const postNames = posts.map((post) => post.name());
  const names = main
    .filter((target) => (target.worst || main.length <= MOST_NAMES) && !plan.posts.includes(target.vertex))
    .sort((a, b) => b.worst - a.worst)
    .slice(0, MOST_NAMES)
    .map((target) =>
      lettering.write(target.vertex, plan.names[target.vertex], radius(target) + 3 * target.worst),
    );
  const others = scene.others.map((walk) => walkLine(walk, false));

  refill(
    view.layer,
    zones(scene.sounding),
    linkLines(),
    svg("g", { opacity: 0.13 }, others),
    visible.filter((target) => !matters(target)).map(mark),
    scene.chosen.map((walk) => walkLine(walk, true)),
    changes,
    postNames,
    posts.map((post) => post.star),
    main.map(mark),
    sensors,
    badges,
    names,
    scene.focus && view.isOnFloor(scene.focus.vertex) && placed(scene.focus.vertex, "focus", svg("circle", { r: 21 })),
    plan.metres && scaleBar(),
  );
  hideTip();
}

function hideTip() {
  byId("tip").hidden = true;
}

function explain(target) {
  const tip = byId("tip");
  const reach = !target.reachable ? " (out of reach)" : plan.hasSpread ? ` (${target.bestChance[1]} in time)` : "";
  const lines = [
    `Value ${target.value[1]}, deadline ${target.deadline[1]}`,
    `Protection ${target.coverage[1]}, expected loss ${target.loss[1]}`,
    `Quickest arrival: ${target.earliest[1]}${reach}`,
    ...(target.worst ? [plan.twoAttacks ? "In the attacker's best strike" : "One of the attacker's best choices"] : []),
  ].map((line) => html("div", {}, line));
  refill(tip, html("b", {}, plan.names[target.vertex]), lines);
  tip.hidden = false;
  const [x, y] = view.pixel(target.vertex);
  const left = x + 24 + tip.offsetWidth > view.width ? x - 24 - tip.offsetWidth : x + 24;
  tip.style.left = `${Math.max(0, left)}px`;
  tip.style.top = `${Math.max(0, Math.min(y - 20, view.height - tip.offsetHeight))}px`;
}

function locate(target) {
  byId("site").scrollIntoView({ block: "nearest" });
  scene.focus = target;
  if (!view.isOnFloor(target.vertex)) view.showFloor(floorOf(target.vertex));
  if (!view.shows(target.vertex)) [view.x, view.y] = plan.points[target.vertex];
  view.draw();
  explain(target);
}

function drawLegend(signal) {
  const entry = (symbol, text) => html("span", {}, key(symbol), text);
  const line = (patroller, width, opacity) =>
    svg("path", { d: "M-9 0H9", stroke: colourOf(patroller), "stroke-width": width, opacity });
  const route = (_, index) =>
    entry(line(index + 1, 2.6, 1), isTeam ? `patroller ${index + 1}` : "this option");
  const anyWorst = plan.targets.some((target) => target.worst);
  const anyBeyond = plan.targets.some((target) => !target.reachable);
  refill(
    byId("legend"),
    html("b", {}, plan.falseAlarms || plan.protectionNote ? "Attack stopped:" : "Target reached in time:"),
    plan.protection.map(([name], level) => entry(targetSymbol({ level }, 6), name)),
    entry(targetSymbol({}, 8), "larger is worth more"),
    anyWorst && entry(targetSymbol({ worst: true }, 4.5), plan.worstLabel),
    anyBeyond && entry(targetSymbol({ level: 0, reachable: false }, 6), "out of reach"),
    entry(postSymbol(INK, 10), "post"),
    plan.sensors.length > 0 && entry(sensorSymbol(), "sensor, with its zone"),
    signal && floors.length > 1 && entry(stairsSymbol(INK), "change of floor; click to follow"),
    signal && plan.posts.map(route),
    signal?.draws.some((draw) => draw.options.length > 1) && entry(line(1, 6, 0.15), "other options"),
    plan.caveat && html("span", { class: "soft" }, plan.caveat),
  );
}
