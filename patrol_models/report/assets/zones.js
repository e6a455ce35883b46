// Sensors and their zones. One with no position is drawn amid its targets, with a band around them.

function sensorSymbol() {
  return svg("path", { d: "M0 -6L6 5H-6Z", fill: "#00695c", stroke: "white" });
}

// A signal's targets all fire the same sensors.
const isQuiet = (sensor, watched) => watched && ![...watched].every((vertex) => sensor.targets.includes(vertex));

function hull(points) {
  const sorted = [...points].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const turnsLeft = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]);
  const side = (run) =>
    run.reduce((kept, point) => {
      while (kept.length > 1 && !turnsLeft(kept.at(-2), kept.at(-1), point)) kept.pop();
      return [...kept, point];
    }, []);
  return [...side(sorted), ...side(sorted.toReversed())];
}

function zoneCorners(sensor) {
  if (sensor.points.length > 1) return sensor.points.slice(1).map((point) => view.pixel(point));
  const around = ([x, y]) =>
    Array.from({ length: 12 }, (_, i) => [x + 13 * Math.cos((i * Math.PI) / 6), y + 13 * Math.sin((i * Math.PI) / 6)]);
  return hull([...sensor.targets, ...sensor.points].flatMap((point) => around(view.pixel(point))));
}

function zones(watched) {
  return plan.sensors.map((sensor) =>
    svg("path", { class: isQuiet(sensor, watched) ? "zone quiet" : "zone", d: `M${zoneCorners(sensor).join("L")}Z` }),
  );
}

function sensorMarks(watched) {
  return plan.sensors.map((sensor) => {
    const spots = (sensor.points.length ? sensor.points.slice(0, 1) : sensor.targets).map((point) => view.pixel(point));
    const [x, y] = [0, 1].map((axis) => spots.reduce((sum, spot) => sum + spot[axis], 0) / spots.length);
    const settings = { class: isQuiet(sensor, watched) ? "sensor quiet" : "sensor", transform: `translate(${x},${y})` };
    const name = plan.sensors.length <= 30 && svg("text", { class: "name", y: -10 }, sensor.name);
    return svg("g", settings, sensorSymbol(), svg("title", {}, sensor.name), name);
  });
}
