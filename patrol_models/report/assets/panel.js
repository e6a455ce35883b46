// The panel beside the map: the weak spots of the whole site, or the routes of one signal.

const LATE_STOPS = " They vary, so even a stop that is planned after its deadline may be in time.";

const section = (title, lead, ...content) =>
  html("section", {}, html("h2", {}, title), lead && html("p", { class: "soft" }, lead), content);

function strikeSection() {
  const title = "Where an attacker would strike";
  const worst = plan.targets.filter((target) => target.worst);
  const sure = plan.targets.every((target) => target.coverage[0] === 1) ? "always" : "all but always";
  if (!worst.length) return section(title, `Nowhere pays: every target is ${sure} reached in time.`);
  const which = worst.length === 1 ? "This target offers" : `These ${worst.length} targets tie for`;
  const gain = plan.twoAttacks
    ? `Striking ${worst.length > 1 ? "these two at once" : "this one"} gains ${plan.loss}. Other strikes may tie, but none gains more.`
    : `${which} the highest expected gain, ${worst[0].loss[1]}, to an attacker who knows the plan.`;
  const decoy = plan.bestDecoy && plan.twoAttacks ? ` The decoy is signal ${plan.bestDecoy}.` : "";
  const lead = `${gain}${decoy} ${plan.protectionNote}`.trim();
  const cells = (target) => [targetLink(target), target.value[1], target.coverage[1], target.loss[1]];
  return section(title, lead, table(["Target", "Value", "Protection", "Expected loss"], worst, cells, 6));
}

function whyLeft() {
  const spent = `The plan spends its time on other targets${plan.falseAlarms ? ", or saves it for the next alarm" : ""}.`;
  return plan.protectionNote ? `${spent} Some may be left only when another alarm draws the patrol away.` : spent;
}

function unprotectedSections() {
  const byValue = (targets) => targets.sort((a, b) => b.size - a.size);
  const beyond = byValue(plan.targets.filter((target) => !target.reachable));
  const left = byValue(plan.targets.filter((target) => target.reachable && target.level === 0 && target.detection[0]));
  const unseen = byValue(plan.targets.filter((target) => !target.detection[0] && !target.level));
  const cells = (target) => [targetLink(target), target.value[1], target.earliest[1], target.deadline[1]];
  const list = (targets) => table(["Target", "Value", "Quickest arrival", "Deadline"], targets, cells, 6);
  return [
    beyond.length > 0 &&
      section(
        "Out of reach",
        `Even a direct run ${plan.hasSpread ? "has next to no chance" : "comes too late"}. These need a nearer post or a longer deadline.`,
        list(beyond),
      ),
    unseen.length > 0 && section("No sensor", "Only a patroller who waits there protects these.", list(unseen)),
    left.length > 0 &&
      section("Within reach, but left unprotected", whyLeft(), list(left)),
  ];
}

function signalsSection() {
  const rows = singles.map((signal, index) => ({ signal, index }));
  const cells = ({ signal, index }) => [
    html("button", { class: "link", onclick: () => pickSignal(index) }, signal.name),
    `${signal.targets.length}`,
    signal.draws.map((draw) => draw.options.length).join(" + "),
  ];
  return section(
    "What to do at an alarm",
    `Pick a signal to see its routes on the map.${plan.joint ? ` ${plan.jointText}: pick them above the map.` : ""}`,
    table(["Signal", "Targets", "Route options"], rows, cells, 6),
  );
}

function overviewPanel() {
  return [strikeSection(), unprotectedSections(), signalsSection()];
}

function optionButtons(draw, drawIndex, picked) {
  const colour = colourOf(draw.drawnBy ?? 1);
  const buttons = draw.options.map((option, index) => {
    const reached = new Set(option.walks.flatMap((walk) => walk.stops.map((stop) => stop.vertex)));
    const size = counted(reached.size, plan.hasSpread ? "stop" : "target") + (option.away ? `, away ${option.away[1]}` : "");
    return html(
      "button",
      { class: "option", "aria-pressed": index === picked, onclick: () => pickOption(drawIndex, index) },
      html("span", {}, `Option ${index + 1}`),
      html("b", {}, option.chance[1]),
      bar(option.chance[0], colour),
      html("span", { class: option.away ? "soft timed" : "soft" }, option.walks.some(moves) ? size : "stay"),
    );
  });
  const heading = draw.drawnBy && html("h3", { style: { color: colour } }, `Patroller ${draw.drawnBy} draws`);
  return [heading, html("div", { class: "options" }, buttons)];
}

const postOf = (walk) => plan.postNames[walk.patroller - 1];
const stayText = (walk) => (isTeam ? "Stay at the post." : `Stay at ${postOf(walk)}.`);
const patrollerHeading = (walk) =>
  html("h3", { style: { color: colourOf(walk.patroller) } }, `Patroller ${walk.patroller}, from ${postOf(walk)}`);

function timetable(walk) {
  const colour = colourOf(walk.patroller);
  const cells = (stop, index) => {
    const target = targetAt.get(stop.vertex);
    return [
      targetLink(target, html("span", { class: "order", style: { color: colour } }, `${index + 1}`)),
      stop.arrival[1],
      ...(plan.hasSpread
        ? [target.deadline[1], bar(stop.inTime[0], colour), stop.inTime[1]]
        : [bar(stop.arrival[0] / target.deadline[0] || 0, colour), target.deadline[1], stop.spare]),
    ];
  };
  const headings = plan.hasSpread ? ["Stop", "Planned", "Deadline", "", "In time"] : ["Stop", "Arrives", "", "Deadline", "To spare"];
  const slim = `Show ${walk.stops.length - walk.likely} more stops, each under ${plan.slimChance}`;
  return html(
    "div",
    { class: "timetable" },
    isTeam && patrollerHeading(walk),
    !moves(walk) && html("p", {}, stayText(walk)),
    walk.stops.length > 0 && table(headings, walk.stops, cells, walk.likely, slim),
    moves(walk) &&
      html(
        "details",
        {},
        html("summary", {}, "Every step of the way"),
        plan.hasStreets
          ? walk.stops.map(({ vertex, way }) => html("p", {}, `${plan.names[vertex]}: ${way}`))
          : walk.path.map((vertex) => plan.names[vertex]).join(" → "),
      ),
  );
}

function drawingRule(signal) {
  if (signal.draws.every((draw) => draw.options.length === 1))
    return "There is one option: always follow it.";
  if (signal.draws.length > 1) return "Each patroller draws an option at random, alone, with these chances.";
  return `Draw one option at random${isTeam ? " for the whole team" : ""}, with these chances.`;
}

function suspectsText(signal) {
  const targets = counted(signal.targets.length, "target");
  const rate = signal.rate ? ` Its false alarms come at ${signal.rate}.` : "";
  if (!signal.targets.length) return `No target raises this signal.${rate}`;
  if (signal.members.length > 1) return `These signals watch ${targets}.${plan.decoy ? " One of them may be a decoy." : ""}`;
  if (plan.protectionNote || rate) return `It watches ${targets}.${rate}`;
  return `The attack is at ${signal.targets.length > 1 ? "one of " : ""}${targets}.`;
}

function signalPanel(signal, picks) {
  const walks = signal.draws.flatMap((draw, index) => draw.options[picks[index]].walks);
  const reached = new Set(walks.flatMap((walk) => walk.stops.map((stop) => stop.vertex)));
  const skipped = signal.targets
    .filter(({ vertex }) => !reached.has(vertex))
    .sort((a, b) => targetAt.get(b.vertex).size - targetAt.get(a.vertex).size);
  const cells = ({ vertex, coverage }) => {
    const target = targetAt.get(vertex);
    return [targetLink(target), target.value[1], target.reachable ? coverage[1] : "out of reach"];
  };
  const title = signal.draws.length > 1 ? "The options picked" : `Option ${picks[0] + 1}`;
  const option = signal.draws[0].options[picks[0]];
  const after = option.walks.some(moves) ? plan.falseAlarms?.back : option.away && plan.falseAlarms.stay;
  return [
    section(
      signalTitle(signal),
      `${suspectsText(signal)} ${drawingRule(signal)}`,
      signal.draws.map((draw, index) => optionButtons(draw, index, picks[index])),
    ),
    section(`${title}, stop by stop`, `Times count from the alarm.${plan.hasSpread ? LATE_STOPS : ""}`, walks.map(timetable), after && html("p", {}, after)),
    skipped.length > 0 &&
      section(
        "Not reached this time",
        `The last column is the chance of arriving in time over all options of this ${signal.members.length > 1 ? "set" : "signal"}` +
          `${plan.falseAlarms ? ", if nobody is out when it sounds" : ""}.`,
        table(["Target", "Value", "Reached"], skipped, cells, 6),
      ),
  ];
}
