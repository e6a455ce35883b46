// Which part of the site is in view, and the gestures that move it.

const FRAME_MARGIN = 38;
const LEAST_OF_PLAN = 0.45;
const everywhere = plan.points.map((_, vertex) => vertex);

// The middle and the length of a set of vertices, across and up.
function extent(vertices) {
  return [0, 1].map((axis) => {
    const values = vertices.map((vertex) => plan.points[vertex][axis]).sort((a, b) => a - b);
    return { middle: (values[0] + values.at(-1)) / 2, length: values.at(-1) - values[0] };
  });
}

class Viewport {
  x = 0;
  y = 0;
  scale = 1;
  width = 0;
  height = 0;
  floor = floorOf(plan.posts[0]);
  // What the page draws goes here, over the floor's picture.
  layer = svg("g");
  #backdrops = new Backdrops(this);
  #framed = everywhere;
  #grips = new Map();
  #pending = false;

  constructor(canvas, draw, { keepsZoom = false } = {}) {
    this.canvas = canvas;
    this.draw = () => {
      this.#backdrops.move();
      draw();
    };
    canvas.append(this.#backdrops.layer, this.layer);
    canvas.ondblclick = (event) => this.#zoomAtPointer(event, 2);
    // A plain scroll is left to the page.
    canvas.onwheel = (event) => {
      if (event.ctrlKey || event.metaKey) this.#zoomAtPointer(event, event.deltaY < 0 ? 1.2 : 1 / 1.2);
    };
    canvas.onpointerdown = (event) => {
      if (event.isPrimary) this.#grips.clear();
      this.#grips.set(event.pointerId, event);
    };
    canvas.onpointerup = canvas.onpointercancel = (event) => void this.#grips.delete(event.pointerId);
    canvas.onpointermove = (event) => void this.#drag(event);
    byId("zoom-in").onclick = () => this.zoom(1.6);
    byId("zoom-out").onclick = () => this.zoom(1 / 1.6);
    byId("zoom-all").onclick = () => this.frame();
    new ResizeObserver(() => this.#fit(keepsZoom && this.width > 0)).observe(canvas.parentElement);
  }

  pixel(vertex) {
    return this.pixelAt(plan.points[vertex]);
  }

  pixelAt([x, y]) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  }

  pointUnder(event) {
    const [right, down] = this.#fromMiddle(event);
    return [this.x + right / this.scale, this.y - down / this.scale];
  }

  isOnFloor(vertex) {
    return floorOf(vertex) === this.floor;
  }

  showFloor(floor) {
    this.floor = floor;
    this.#fit();
  }

  shows(vertex) {
    const [x, y] = this.pixel(vertex);
    return this.isOnFloor(vertex) && x > 0 && x < this.width && y > 0 && y < this.height;
  }

  // A part of the site is shown from the floor of its first point.
  frame(vertices = everywhere) {
    if (vertices !== everywhere) this.floor = floorOf(vertices[0]);
    this.#framed = vertices;
    this.#fit();
  }

  #fit(onlySize = false) {
    const { width, height } = this.canvas.getBoundingClientRect();
    const here = this.#framed.filter((vertex) => this.isOnFloor(vertex));
    const [across, up] = extent(here.length ? here : floors[this.floor].corners);
    // Some of the rooms around a short route tell where it is.
    if (floors.length) for (const side of [across, up]) side.length = Math.max(side.length, LEAST_OF_PLAN * Math.max(...floors[this.floor].size));
    const fit = Math.min((width - 2 * FRAME_MARGIN) / across.length, (height - 2 * FRAME_MARGIN) / up.length);
    const scale = Number.isFinite(fit) && fit > 0 ? fit : height || 1;
    Object.assign(this, { width, height }, onlySize ? {} : { x: across.middle, y: up.middle, scale });
    // Lets a printer shrink the map to its page.
    this.canvas.setAttribute("viewBox", `0 0 ${width} ${height}`);
    this.draw();
  }

  // `right` and `down` give the point that stays put, in pixels from the middle.
  zoom(factor, right = 0, down = 0) {
    const scale = Math.max(50, Math.min(1e8, this.scale * factor));
    this.x += right * (1 / this.scale - 1 / scale);
    this.y -= down * (1 / this.scale - 1 / scale);
    this.scale = scale;
    this.#drawSoon();
  }

  #fromMiddle(event) {
    const { left, top } = this.canvas.getBoundingClientRect();
    return [event.clientX - left - this.width / 2, event.clientY - top - this.height / 2];
  }

  #zoomAtPointer(event, factor) {
    event.preventDefault();
    this.zoom(factor, ...this.#fromMiddle(event));
  }

  #drag(event) {
    const grip = this.#grips.get(event.pointerId);
    if (!grip || !event.buttons) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.#grips.set(event.pointerId, event);
    // Two fingers pinch, about the one that did not move.
    const other = [...this.#grips.values()].find((own) => own !== event);
    const apart = (own) => Math.hypot(own.clientX - other.clientX, own.clientY - other.clientY) || 1;
    if (other) return this.zoom(apart(event) / apart(grip), ...this.#fromMiddle(other));
    this.x -= (event.clientX - grip.clientX) / this.scale;
    this.y += (event.clientY - grip.clientY) / this.scale;
    this.#drawSoon();
  }

  #drawSoon() {
    if (this.#pending) return;
    this.#pending = true;
    requestAnimationFrame(() => {
      this.#pending = false;
      this.draw();
    });
  }
}
