// What every map draws. The page's own script makes the `view`.

function placed(vertex, kind, ...children) {
  return svg("g", { class: kind, transform: `translate(${view.pixel(vertex)})` }, children);
}

function arrowhead([fromX, fromY], [toX, toY], size) {
  const length = Math.hypot(toX - fromX, toY - fromY);
  if (length < 5 * size) return "";
  const [dx, dy] = [(size * (toX - fromX)) / length, (size * (toY - fromY)) / length];
  const [x, y] = [(fromX + toX + dx) / 2, (fromY + toY + dy) / 2];
  return `M${x - dx - dy} ${y - dy + dx}L${x} ${y}L${x - dx + dy} ${y - dy - dx}`;
}

function linkLines() {
  const pieces = plan.links.map(([course, oneWay]) => {
    const corners = course.map((point) => view.pixel(point));
    const middle = corners.length >> 1;
    return `M${corners.join("L")}${oneWay ? arrowhead(corners[middle - 1], corners[middle], 3.5) : ""}`;
  });
  return svg("path", { class: "links", d: pieces.join("") });
}

function scaleBar() {
  const most = (120 * plan.metres) / view.scale;
  const power = 10 ** Math.floor(Math.log10(most));
  const metres = power * ([5, 2].find((step) => step * power <= most) ?? 1);
  const length = (metres * view.scale) / plan.metres;
  const text = metres >= 1000 ? `${metres / 1000} km` : `${Number(metres.toPrecision(1))} m`;
  return [
    svg("path", { d: `M14 ${view.height - 16}v5h${length}v-5`, fill: "none", stroke: INK }),
    svg("text", { class: "name", x: 14 + length / 2, y: view.height - 16 }, text),
  ];
}
