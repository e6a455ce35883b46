// Where a walk goes. A way is drawn the wider, the more often it is walked.

const WALK_COLOUR = "#6a2c91";
const view = new Viewport(byId("map"), drawRounds);
const radius = (target) => (plan.targets.length > 30 ? 7 : 11) * Math.sqrt(Math.max(0.1, target.size));

function wayLine({ line, share, text }) {
  const course = `M${line.map((point) => view.pixel(point)).join("L")}`;
  const style = { strokeWidth: 1.5 + 7 * share, stroke: WALK_COLOUR, opacity: 0.65 };
  return svg("path", { class: "walk", d: course, style }, svg("title", {}, text));
}

function drawRounds() {
  const targets = plan.targets.filter(({ vertex }) => view.shows(vertex));
  const lettering = new Lettering();
  for (const target of targets) lettering.reserve(target.vertex, radius(target));
  const named = targets.filter((target) => target.visited || target.worst || targets.length <= MOST_NAMES);
  refill(
    view.canvas,
    linkLines(),
    plan.ways.map(wayLine),
    targets.map((t) => placed(t.vertex, "target", targetSymbol(t, radius(t)), svg("title", {}, plan.names[t.vertex]))),
    named.slice(0, MOST_NAMES).map((t) => lettering.write(t.vertex, plan.names[t.vertex], radius(t) + 2 * t.worst)),
    plan.posts.map((post) => placed(post, "post", postSymbol(INK, 13))),
    plan.metres && scaleBar(),
  );
}

const entry = (symbol, text) => html("span", {}, key(symbol), text);
refill(
  byId("legend"),
  html("b", {}, "Attack stopped:"),
  plan.protection.map(([name], level) => entry(targetSymbol({ level }, 6), name)),
  plan.targets.some((target) => target.worst) && entry(targetSymbol({ worst: true }, 4.5), "attacker's best choice"),
  plan.posts.length > 0 && entry(postSymbol(INK, 10), "post"),
  plan.ways.length > 0 &&
    entry(svg("path", { d: "M-9 0H9", stroke: WALK_COLOUR, "stroke-width": 5 }), "the walk; wider is more often"),
  plan.caveat && html("span", { class: "soft" }, plan.caveat),
);
