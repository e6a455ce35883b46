// Sensors and their zones. One with no position is drawn amid its targets, with a band around them.

for (const sensor of plan.sensors) {
  const mean = (axis) => sensor.targets.reduce((sum, vertex) => sum + plan.points[vertex][axis], 0) / sensor.targets.length;
  sensor.at = sensor.points[0] ?? plan.points.push([mean(0), mean(1)]) - 1;
  if (!sensor.points.length) plan.floorOf[sensor.at] = floorOf(sensor.targets[0]);
}

function sensorSymbol() {
  return svg("path", { d: "M0 -6L6 5H-6Z", fill: "#00695c", stroke: "white" });
}

// A signal's targets all fire the same sensors. `sounding` has the targets of each signal picked.
const isQuiet = (sensor, sounding) =>
  sounding && !sounding.some((targets) => targets.every((vertex) => sensor.targets.includes(vertex)));

function hull(points) {
  const sorted = [...points].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const turnsLeft = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]);
  const side = (run) =>
    run.reduce((kept, point) => {
      while (kept.length > 1 && !turnsLeft(kept.at(-2), kept.at(-1), point)) kept.pop();
      return [...kept, point];
    }, []);
  return [...side(sorted), ...side([...sorted].reverse())];
}

function zoneCorners(sensor) {
  if (sensor.points.length > 1) return sensor.points.slice(1).map((point) => view.pixel(point));
  const around = ([x, y]) =>
    Array.from({ length: 12 }, (_, i) => [x + 13 * Math.cos((i * Math.PI) / 6), y + 13 * Math.sin((i * Math.PI) / 6)]);
  return hull([...sensor.targets, ...sensor.points].filter((point) => view.isOnFloor(point)).flatMap((point) => around(view.pixel(point))));
}

function zones(sounding) {
  return plan.sensors.filter((sensor) => view.isOnFloor(sensor.at)).map((sensor) =>
    svg("path", { class: isQuiet(sensor, sounding) ? "zone quiet" : "zone", d: `M${zoneCorners(sensor).join("L")}Z` }),
  );
}

function sensorMarks(sounding, lettering) {
  const loud = plan.sensors.filter((sensor) => !isQuiet(sensor, sounding) && view.shows(sensor.at));
  for (const sensor of loud) lettering.reserve(sensor.at, 6);
  return loud.map((sensor) => [
    placed(sensor.at, "sensor", sensorSymbol(), svg("title", {}, sensor.name)),
    loud.length <= MOST_NAMES && lettering.write(sensor.at, sensor.name, 5),
  ]);
}
