// Signals that ring together. Their responses are many, so they come compressed, and join `plan.signals` once read.

const singles = [...plan.signals];
const setKey = (members) => [...members].sort((a, b) => a - b).join();
const placeOfSet = new Map(singles.map((signal, index) => [setKey(signal.members), index]));
const pickers = [byId("signal")];

const membersPicked = (count) => pickers.slice(0, count).filter(({ value }) => value !== "").map(({ value }) => Number(value));

// A picker offers only the signals that can ring with those before it.
function showInPickers(members) {
  pickers.forEach((picker, place) => {
    picker.value = members[place] ?? "";
    if (!place) return;
    picker.disabled = members.length < place || plan.signals.length === singles.length;
    for (const option of [...picker.options].slice(1))
      option.disabled = !placeOfSet.has(setKey([...members.slice(0, place), Number(option.value)]));
  });
}

// A change keeps the later pickers' signals, as far as they can still ring.
function pickMembers() {
  const members = [];
  for (const index of membersPicked()) if (placeOfSet.has(setKey([...members, index]))) members.push(index);
  pickSignal(placeOfSet.get(setKey(members)) ?? null, members);
}

function preparePickers() {
  for (let place = 1; place < plan.mostTogether; place++)
    pickers.push(html("select", { id: `signal${place + 1}`, autocomplete: "off", "aria-label": `Alarm ${place + 1}` }));
  pickers[0].after(...pickers.slice(1));
  pickers.forEach((picker, place) => {
    const none = ["(pick a signal)", "(no second alarm)", "(no third alarm)"][place];
    const option = (signal, index) => html("option", { value: index }, place ? `and ${signal.name}` : signal.name);
    refill(picker, html("option", { value: "" }, none), singles.map(option));
    picker.onchange = pickMembers;
  });
}

async function readJointResponses() {
  const bytes = Uint8Array.from(atob(plan.joint), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  for (const signal of await new Response(stream).json())
    placeOfSet.set(setKey(signal.members), plan.signals.push(signal) - 1);
}
