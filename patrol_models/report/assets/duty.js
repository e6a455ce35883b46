// On duty: draw a route at the press of a button, or from a printed sheet with dice.

const SHEET_NUMBERS = 1000;
const MOST_STOPS_AT_LOAD = 5000;
const MOST_JOINT_SHEETS = 45;

// An attacker who could predict the draw would defeat the plan, so this is not Math.random.
function secureShare() {
  const [high, low] = crypto.getRandomValues(new Uint32Array(2));
  return (high * 2 ** 21 + (low >>> 11)) / 2 ** 53;
}

function drawnIndex(options) {
  let left = secureShare() * options.reduce((sum, option) => sum + option.chance[0], 0);
  const index = options.findIndex((option) => (left -= option.chance[0]) < 0);
  return index < 0 ? 0 : index;
}

// No line ends between a number and its unit.
const unbroken = (text) => text.replace(/(\d) (h|min|s)\b/g, "$1\u00a0$2");

function orders(walk) {
  const stop = ({ vertex, when, way }) =>
    html("li", {}, html("b", {}, plan.names[vertex]), ` ${unbroken(when)}`, way && html("div", { class: "soft" }, unbroken(way)));
  return [
    isTeam && patrollerHeading(walk),
    moves(walk) ? html("ol", {}, walk.stops.map(stop)) : html("p", {}, stayText(walk)),
  ];
}

// With false alarms the way back is part of the plan, and so is staying.
function optionOrders(option) {
  const trip = option.away?.[0] ? ` The ${isTeam ? "longest" : "whole"} trip takes ${option.away[1]}.` : "";
  const last = option.walks.some(moves) ? plan.falseAlarms?.back.concat(trip) : option.away && plan.falseAlarms.stay;
  return [option.walks.map(orders), last && html("p", {}, unbroken(last))];
}

const signalTitle = (signal) => `Signal${signal.members.length > 1 ? "s" : ""}: ${signal.name}`;

function drawRoute() {
  const signal = plan.signals[picked.signal];
  picked.options = signal.draws.map((draw) => drawnIndex(draw.options));
  showPicked();
  const chosen = signal.draws.map((draw, index) => draw.options[picked.options[index]]);
  const title = `Take option ${picked.options.map((index) => index + 1).join(" and ")}`;
  const time = html("span", { class: "soft" }, ` drawn at ${new Date().toLocaleTimeString()}`);
  refill(byId("drawn"), html("h2", {}, title, time), chosen.map(optionOrders));
}

function sheetRows(draw) {
  const digits = (number) => `${number}`.padStart(3, "0");
  let [sum, first] = [0, 0];
  return draw.options.map((option, index) => {
    const next = Math.round((sum += option.chance[0]) * SHEET_NUMBERS);
    const range = next > first ? `${digits(first)} to ${digits(next - 1)}` : "never";
    first = next;
    const cells = [range, `${index + 1} (${option.chance[1]})`, optionOrders(option)];
    return html("tr", {}, cells.map((cell) => html("td", {}, cell)));
  });
}

function sheet(signal) {
  const posts = plan.postNames.map((name, index) => [name, plan.positions[index]].filter(Boolean).join(", "));
  const fixed = signal.draws.every((draw) => draw.options.length === 1);
  const head = () => html("thead", {}, html("tr", {}, ["Number", "Option", "Stops"].map((text) => html("th", {}, text))));
  return html(
    "section",
    { class: "sheet" },
    html("h1", {}, signalTitle(signal)),
    html("p", {}, `${isTeam ? "Posts" : "Post"}: ${posts.join("; ")}. Times count from the alarm.`),
    plan.scope && html("p", {}, plan.scope),
    plan.joint && html("p", {}, "This sheet is for exactly these alarms. Each set of signals that ring together has its own."),
    html("p", {}, fixed ? "There is one option: always follow it." : "At each alarm, roll three ten-sided dice for a number."),
    signal.draws.map((draw) => [
      draw.drawnBy && html("h2", {}, `Patroller ${draw.drawnBy} rolls alone`),
      html("table", {}, head(), html("tbody", {}, sheetRows(draw))),
    ]),
  );
}

function prepareSheets() {
  const sounding = plan.signals.filter((signal) => signal.targets.length || signal.rate || plan.decoy);
  const fill = () => byId("sheets").prepend(...sounding.map(sheet));
  const walks = plan.signals.flatMap((signal) => signal.draws).flatMap((draw) => draw.options).flatMap((o) => o.walks);
  if (walks.reduce((sum, walk) => sum + walk.stops.length, 0) <= MOST_STOPS_AT_LOAD) fill();
  else addEventListener("beforeprint", fill, { once: true });
}

// Hundreds of sheets are no use on duty, so then only the set picked is printed.
function prepareJointSheets(sets) {
  const holder = byId("sheets").appendChild(html("div"));
  addEventListener("beforeprint", () => {
    const printed = sets.length > MOST_JOINT_SHEETS ? sets.filter((set) => set === plan.signals[picked.signal]) : sets;
    const rest = `${plan.jointText}. Those are too many to print at once: pick a set on the page to print its sheet.`;
    refill(holder, printed.map(sheet), printed !== sets && html("p", {}, rest));
  });
}
