// What is picked, and the controls that change it.

const picked = { signal: null, options: [] };

function showPicked() {
  const signal = plan.signals[picked.signal];
  const options = signal ? signal.draws.flatMap((draw) => draw.options) : [];
  const chosen = signal ? signal.draws.map((draw, index) => draw.options[picked.options[index]]) : [];
  refill(byId("panel"), signal ? signalPanel(signal, picked.options) : overviewPanel());
  Object.assign(scene, {
    focus: null,
    watched: signal && new Set(signal.targets.map(({ vertex }) => vertex)),
    chosen: chosen.flatMap((option) => option.walks),
    others: options.filter((option) => !chosen.includes(option)).flatMap((option) => option.walks),
  });
  drawMap();
}

// `index` is null for the whole site.
function pickSignal(index) {
  const signal = plan.signals[index];
  Object.assign(picked, { signal: index, options: signal ? signal.draws.map(() => 0) : [] });
  byId("signal").value = index ?? "";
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
  const places = plan.signals.length + 1;
  const place = ((picked.signal ?? -1) + 1 + step + places) % places;
  pickSignal(place === 0 ? null : place - 1);
}

refill(
  byId("signal"),
  html("option", { value: "" }, "(pick a signal)"),
  plan.signals.map((signal, index) => html("option", { value: index }, signal.name)),
);
byId("signal").onchange = ({ target }) => pickSignal(target.value === "" ? null : Number(target.value));
byId("previous").onclick = () => stepSignal(-1);
byId("next").onclick = () => stepSignal(1);
byId("draw").onclick = drawRoute;
byId("search").oninput = targetTable.draw;
byId("plan").classList.toggle("wide", wholeSite[0].length > 4.5 * wholeSite[1].length);
targetTable.draw();
prepareSheets();
pickSignal(plan.firstSignal);
