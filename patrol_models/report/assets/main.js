// What is picked, and the controls that change it.

const picked = { signal: null, options: [] };

function showPicked() {
  const signal = plan.signals[picked.signal];
  const options = signal ? signal.draws.flatMap((draw) => draw.options) : [];
  const chosen = signal ? signal.draws.map((draw, index) => draw.options[picked.options[index]]) : [];
  refill(byId("panel"), signal ? signalPanel(signal, picked.options) : overviewPanel());
  Object.assign(scene, {
    focus: null,
    sounding: signal?.members.map((index) => singles[index].targets.map(({ vertex }) => vertex)),
    watched: signal && new Set(signal.targets.map(({ vertex }) => vertex)),
    chosen: chosen.flatMap((option) => option.walks),
    others: options.filter((option) => !chosen.includes(option)).flatMap((option) => option.walks),
  });
  drawMap();
}

// `index` is null for the whole site. `members` are its signals in the order of the pickers.
function pickSignal(index, members = plan.signals[index]?.members ?? []) {
  const signal = plan.signals[index];
  Object.assign(picked, { signal: index, options: signal ? signal.draws.map(() => 0) : [] });
  showInPickers(members);
  byId("draw").disabled = !signal;
  refill(byId("drawn"));
  drawLegend(signal);
  showPicked();
  byId("panel").scrollTop = 0;
  view.frame(signal?.targets.length ? involvedIn(signal) : everywhere);
}

function involvedIn(signal) {
  const walks = signal.draws.flatMap((draw) => draw.options).flatMap((option) => option.walks);
  return [...walks.filter(moves).flatMap((walk) => walk.line), ...signal.targets.map(({ vertex }) => vertex)];
}

function pickOption(draw, index) {
  const lists = () => [...document.querySelectorAll(".options")];
  const scrolled = lists().map((list) => list.scrollTop);
  picked.options[draw] = index;
  refill(byId("drawn"));
  showPicked();
  lists().forEach((list, place) => (list.scrollTop = scrolled[place]));
  lists()[draw].children[index].focus({ preventScroll: true });
}

function stepSignal(step) {
  const places = singles.length + 1;
  const place = ((membersPicked(1)[0] ?? -1) + 1 + step + places) % places;
  pickSignal(place === 0 ? null : place - 1);
}

async function addJointResponses() {
  try {
    await readJointResponses();
  } catch {
    const advice = "This browser is too old to show routes for signals that ring together; use patrol respond.";
    return byId("drawn").before(html("p", { class: "toolbar" }, advice));
  }
  prepareJointSheets(plan.signals.slice(singles.length));
  if (plan.firstSignal >= singles.length) pickSignal(plan.firstSignal);
  else showInPickers(membersPicked());
}

preparePickers();
byId("previous").onclick = () => stepSignal(-1);
byId("next").onclick = () => stepSignal(1);
byId("draw").onclick = drawRoute;
byId("search").oninput = targetTable.draw;
byId("plan").classList.toggle("wide", wholeSite[0].length > 4.5 * wholeSite[1].length);
targetTable.draw();
prepareSheets();
pickSignal(plan.firstSignal < singles.length ? plan.firstSignal : null);
if (plan.joint) addJointResponses();
