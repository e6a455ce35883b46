// The network as it was read. Each kind of mark can be hidden, or visited one place after another.

const MOST_NAMES = 40;
const CLOSE_UP = 12;
const view = new Viewport(byId("map"), drawNetwork);
const hidden = new Set();

function markShape([points, note], { name, colour }) {
  const style = { class: "mark", fill: "none", stroke: colour, "stroke-width": 2 };
  const title = svg("title", {}, note ? `${name}: ${note}` : name);
  const corners = points.map((point) => view.pixel(point));
  const line = corners.length > 1 && svg("path", { d: `M${corners.join("L")}` });
  const [[x, y], [endX, endY]] = [corners[0], corners.at(-1)];
  const isSpot = corners.length < 3 && Math.hypot(endX - x, endY - y) < 6 && name !== "target snapped";
  return svg("g", style, title, line, isSpot && svg("circle", { cx: x, cy: y, r: 5 }));
}

function drawNetwork() {
  const targets = plan.targets.filter(({ vertex }) => view.shows(vertex));
  const label = (vertex) => svg("text", { class: "name", y: 16 }, plan.names[vertex]);
  const disc = (target) => svg("circle", { r: 4, fill: target.reachable ? INK : "#b2182b" });
  refill(
    view.layer,
    linkLines(),
    plan.groups
      .filter((group) => !hidden.has(group))
      .map((group) =>
        group.marks.filter(([points]) => points.some((p) => view.shows(p))).map((mark) => markShape(mark, group)),
      ),
    targets.map((t) => placed(t.vertex, "", disc(t), targets.length <= MOST_NAMES && label(t.vertex))),
    plan.posts
      .filter((post) => view.shows(post))
      .map((post) => placed(post, "", svg("title", {}, plan.names[post]), postSymbol("#007a5a", 8))),
    plan.metres && scaleBar(),
  );
}

function groupEntry(group) {
  let visited = -1;
  const toggle = ({ target }) => {
    hidden[target.checked ? "delete" : "add"](group);
    drawNetwork();
  };
  const visit = () => {
    visited = (visited + 1) % group.marks.length;
    view.floor = floorOf(group.marks[visited][0][0]);
    [view.x, view.y] = plan.points[group.marks[visited][0][0]];
    view.zoom(Math.max(1, (CLOSE_UP * view.height) / view.scale));
  };
  const ring = key(svg("circle", { r: 6, fill: "none", stroke: group.colour, "stroke-width": 2.5 }));
  const box = html("input", { type: "checkbox", checked: "", onchange: toggle });
  const text = `${group.name} (${group.marks.length.toLocaleString("en")}) `;
  return html("span", {}, html("label", {}, box, ring, text), html("button", { class: "link", onclick: visit }, "next"));
}

refill(
  byId("legend"),
  html("span", {}, key(svg("circle", { r: 5, fill: INK })), "target"),
  plan.targets.some((target) => !target.reachable) &&
    html("span", {}, key(svg("circle", { r: 5, fill: "#b2182b" })), "unreachable target"),
  plan.posts.length > 0 && html("span", {}, key(postSymbol("#007a5a", 9)), "candidate post"),
  plan.groups.map(groupEntry),
  plan.caveat && html("span", { class: "soft" }, plan.caveat),
);
