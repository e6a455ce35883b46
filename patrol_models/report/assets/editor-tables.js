// The tables that the planner edits, their CSV files, and the command that reads them.
// A row has the text of its `cells`, and its `ends`: one or two places, each with its `floors`, and x and y in the plan's own
// coordinates. A table's `roles` and `ends` give the columns that mean something here. The others are kept as they are.

const tables = plan.tables;
const measure = { ends: [], metres: "", copied: "" };
const cell = (table, row, role) => (row.cells[table.roles[role]] ?? "").trim();
const numberIn = (text) => Number.parseFloat(text.replace(",", "."));
const everyRow = () => tables.flatMap((table) => table.rows.map((row) => ({ table, row })));
const titleOf = (table, row) => cell(table, row, "name") || `${table.noun} ${table.rows.indexOf(row) + 1}`;

// Three decimals could pass for a thousands separator.
const numberText = (number) => String(number).replace(/\.\d{3}$/, "$&0");

function csvField(text) {
  // The reader takes ="..." for a wrapping, twice over. It trims a tab, behind which a spreadsheet runs no formula.
  const kept = /^=".+"$/.test(text) ? `="="${text}""` : text;
  const guarded = /^[=+\-@#]/.test(kept) && !/^-[\d.,]+$/.test(kept) ? `\t${kept}` : kept;
  return /^[\p{L}\p{N}_.()-]*$/u.test(guarded) ? guarded : `"${guarded.replaceAll('"', '""')}"`;
}

function csvText(table) {
  const lines = table.rows.map((row) => {
    const cells = row.cells.map((text) => text.trim());
    row.ends.forEach(({ x, y }, end) => {
      const columns = table.ends[end];
      [cells[columns.x], cells[columns.y]] = [numberText(x), numberText(y)];
    });
    return cells;
  });
  const isUsed = (_, column) => !table.spare.includes(column) || lines.some((cells) => cells[column]);
  return [table.header, ...lines].map((cells) => `${cells.filter(isUsed).map(csvField).join(table.separator)}\r\n`).join("");
}

for (const table of tables) table.first = table.saved = csvText(table);
const isUnsaved = (table) => table.rows.length > 0 && csvText(table) !== table.saved;

function save(table) {
  table.saved = csvText(table);
  table.isWritten = true;
  // The mark tells a spreadsheet that the file is UTF-8.
  const href = URL.createObjectURL(new Blob(["\ufeff", table.saved], { type: "text/csv" }));
  html("a", { href, download: table.file }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

const measuredLength = () => Math.hypot(measure.ends[0].x - measure.ends[1].x, measure.ends[0].y - measure.ends[1].y);
const measuredMetres = () => Number(measure.metres.replace(",", "."));
const isMeasured = () => measure.ends.length === 2 && measuredLength() > 0 && measuredMetres() > 0 && measuredMetres() < Infinity;
const metresOn = (floor) => (isMeasured() ? measuredMetres() / measuredLength() : floors[floor].metres);
const scaleWords = () =>
  isMeasured() ? `--scale-points ${[...measure.ends.flatMap(({ x, y }) => [x, y]), measuredMetres()]}` : plan.command.scale;

function commandText() {
  const source = (table) => (table.given && !table.isWritten && csvText(table) === table.first ? table.given : `--${table.kind} ${table.file}`);
  const used = tables.filter((table) => table.rows.length > 0);
  return [plan.command.start, scaleWords(), ...used.map(source), plan.command.end].filter(Boolean).join(" ");
}

const hasUnsavedWork = () => tables.some(isUnsaved) || (isMeasured() && measure.copied !== scaleWords());

// Rows of stairs with one name are the landings of one staircase or lift.
const otherEnds = (table, row) =>
  table.rows.filter((own) => own !== row && titleOf(table, own) === titleOf(table, row)).flatMap((own) => own.ends);

// What `patrol import` would refuse in a row.
function faultOf(table, row, namesakes) {
  const text = (role) => cell(table, row, role);
  const lacking = table.needed.find((role) => !text(role));
  if (lacking) return `has no ${lacking}`;
  const wrong = ["value", "deadline", "radius", "view", "time"].find((role) => text(role) && !/^[^-]*\d/.test(text(role)));
  if (wrong) return `needs a number of at least 0 as its ${wrong}`;
  if (/^[0.,]+$/.test(text("value"))) return "needs a value above 0";
  if (text("view") && !text("bearing") && numberIn(text("view")) !== 360) return "has a view but no bearing";
  if (/^[\d.,]+$/.test(text("bearing")) && !text("view") && !table.defaults.view) return "has a bearing but no view";
  if (table.kind === "stairs" && row.ends.flatMap((end) => end.floors).length === 1 && !otherEnds(table, row).length) return "leads to no other floor";
  if (row.ends.length && namesakes.get(nameKey(table, row)) > 1) return "shares its name with another";
  return "";
}

// Targets and posts are vertices of one graph, so they share their names.
const nameKey = (table, row) => `${table.kind === "posts" ? "targets" : table.kind} ${titleOf(table, row).normalize()}`;

function faults() {
  const namesakes = new Map();
  for (const { table, row } of everyRow())
    if (row.ends.length && !["doors", "stairs"].includes(table.kind)) namesakes.set(nameKey(table, row), 1 + (namesakes.get(nameKey(table, row)) ?? 0));
  return everyRow().map((item) => ({ ...item, text: faultOf(item.table, item.row, namesakes) })).filter(({ text }) => text);
}

// A new row starts from the values of the last, since neighbours are often alike.
function addRow(table, ends, state) {
  const cells = table.header.map(() => "");
  for (const [role, first] of Object.entries(table.starts)) cells[table.roles[role]] = table.rows.at(-1)?.cells[table.roles[role]] ?? first;
  const taken = new Set(everyRow().map((item) => titleOf(item.table, item.row)));
  let number = table.rows.length + 1;
  while (taken.has(`${table.noun} ${number}`)) number++;
  if ("name" in table.roles) cells[table.roles.name] = `${table.noun} ${number}`;
  if (state) cells[table.roles.state] = state;
  table.ends.forEach((columns, end) => {
    if (columns.floor !== null) cells[columns.floor] = floors[ends[end].floors[0]].level;
  });
  table.rows.push({ cells, ends });
  return table.rows.at(-1);
}
