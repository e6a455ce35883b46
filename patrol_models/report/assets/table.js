// The table of all targets, which sorts by any column and filters by name.

const targetTable = (() => {
  const columns = [
    ["Target", "name"],
    ["Value", "value"],
    ["Deadline", "deadline"],
    ...(plan.targets.some((target) => target.deadlineSd[0]) ? [["Its standard deviation", "deadlineSd"]] : []),
    ...(plan.targets.some((target) => target.checkTime[0]) ? [["Check time", "checkTime"]] : []),
    ...(plan.targets.some((target) => target.detection[0] < 1) ? [["Detection", "detection"]] : []),
    ["Quickest arrival", "earliest"],
    ...(plan.hasSpread ? [["In time by a direct run", "bestChance"]] : []),
    ["Protection", "coverage"],
    ["Expected loss", "loss"],
    ...(plan.equilibrium ? [["Share of a clever attacker's strikes", "attack"]] : []),
  ];
  const collator = new Intl.Collator(undefined, { numeric: true });
  let order = { field: "loss", sign: -1 };

  function compare(a, b) {
    if (order.field === "name") return collator.compare(plan.names[a.vertex], plan.names[b.vertex]);
    const [first, second] = [a, b].map((target) => target[order.field][0] ?? Number.MAX_VALUE);
    return first - second;
  }

  function heading([title, field]) {
    const sort = () => {
      order = { field, sign: order.field === field ? -order.sign : field === "name" ? 1 : -1 };
      draw();
      byId("table").querySelector("[aria-sort] button").focus();
    };
    const state = order.field === field ? { "aria-sort": order.sign > 0 ? "ascending" : "descending" } : {};
    return html("th", state, html("button", { class: "link", onclick: sort }, title));
  }

  function draw() {
    const sought = byId("search").value.trim().toLowerCase();
    const found = plan.targets
      .filter((target) => plan.names[target.vertex].toLowerCase().includes(sought))
      .sort((a, b) => order.sign * compare(a, b));
    const cells = (target) =>
      columns.map(([, field]) => (field === "name" ? targetLink(target) : target[field][1]));
    refill(
      byId("table"),
      found.length ? table(columns.map(heading), found, cells, 20) : "No target has that name.",
    );
  }

  return { draw };
})();
