// Building blocks. Text only ever enters the page as text nodes, so no id is read as markup.
// A quantity in the data is a pair: its number, then its text.

const plan = JSON.parse(document.getElementById("data").textContent);
const targetAt = new Map(plan.targets.map((target) => [target.vertex, target]));
const isTeam = plan.posts.length > 1;
const INK = "#1c2430";

const byId = (id) => document.getElementById(id);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const moves = (walk) => walk.path.length > 1;
const colourOf = (patroller) => plan.colours[(patroller - 1) % plan.colours.length];

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child) element.append(child);
  return element;
}

function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);
}

function refill(element, ...children) {
  element.replaceChildren();
  filled(element, {}, children);
}

function targetSymbol({ level, worst = false, reachable = true }, radius) {
  const arm = radius * 0.5;
  const cross = `M${-arm} ${-arm}L${arm} ${arm}M${-arm} ${arm}L${arm} ${-arm}`;
  const fill = level === undefined ? "white" : plan.protection[level][1];
  return [
    worst && svg("circle", { r: radius + 2.8, fill: "white", stroke: INK, "stroke-width": 1.7 }),
    svg("circle", { r: radius, fill, stroke: "#4a5360", "stroke-width": 0.7 }),
    !reachable && svg("path", { d: cross, stroke: "white", "stroke-width": 1.4 }),
  ];
}

function postSymbol(colour, radius) {
  const corners = Array.from({ length: 10 }, (_, corner) => {
    const [reach, angle] = [corner % 2 ? 0.45 * radius : radius, (corner * Math.PI) / 5];
    return [reach * Math.sin(angle), -reach * Math.cos(angle)];
  });
  return svg("polygon", { points: corners.join(" "), fill: colour, stroke: "white", "stroke-width": 1.3 });
}

const key = (symbol) => svg("svg", { class: "key", viewBox: "-10 -10 20 20", "aria-hidden": true }, symbol);

function bar(share, colour = "") {
  const style = { width: `${100 * Math.min(1, share)}%`, background: colour };
  return html("span", { class: "bar" }, html("i", { style }));
}

function targetLink(target, before) {
  const name = html("button", { class: "link", onclick: () => locate(target) }, plan.names[target.vertex]);
  return html("span", { class: "named" }, before, key(targetSymbol(target, 5.5)), name);
}

// Shows the first `most` items, and the rest on request.
function table(headings, items, cellsOf, most = Infinity, more = `Show all ${items.length}`) {
  const labels = headings.map((heading) => heading.textContent ?? heading);
  const row = (item, index) =>
    html(
      "tr",
      {},
      cellsOf(item, index).map((cell, column) => html("td", { "data-label": labels[column] }, cell)),
    );
  const shown = items.length > most + 2 ? items.slice(0, most) : items;
  const body = html("tbody", {}, shown.map(row));
  const head = headings.map((heading) => (heading instanceof Node ? heading : html("th", {}, heading)));
  const showAll = (event) => {
    refill(body, items.map(row));
    event.target.remove();
  };
  return [
    html("table", {}, html("thead", {}, html("tr", {}, head)), body),
    shown !== items && html("button", { class: "link more", onclick: showAll }, more),
  ];
}
