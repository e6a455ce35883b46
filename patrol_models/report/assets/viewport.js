// Which part of the site is in view, and the gestures that move it.

const FRAME_MARGIN = 38;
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
  #framed = everywhere;
  #grip = null;
  #pending = false;

  constructor(canvas, draw) {
    Object.assign(this, { canvas, draw });
    canvas.ondblclick = (event) => this.#zoomAtPointer(event, 2);
    // A plain scroll is left to the page.
    canvas.onwheel = (event) => {
      if (event.ctrlKey || event.metaKey) this.#zoomAtPointer(event, event.deltaY < 0 ? 1.2 : 1 / 1.2);
    };
    canvas.onpointerdown = (event) => void (this.#grip = event);
    canvas.onpointerup = canvas.onpointercancel = () => void (this.#grip = null);
    canvas.onpointermove = (event) => void this.#drag(event);
    byId("zoom-in").onclick = () => this.zoom(1.6);
    byId("zoom-out").onclick = () => this.zoom(1 / 1.6);
    byId("zoom-all").onclick = () => this.frame();
    new ResizeObserver(() => this.frame(this.#framed)).observe(canvas.parentElement);
  }

  pixel(vertex) {
    const [x, y] = plan.points[vertex];
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  }

  shows(vertex) {
    const [x, y] = this.pixel(vertex);
    return x > 0 && x < this.width && y > 0 && y < this.height;
  }

  frame(vertices = everywhere) {
    const { width, height } = this.canvas.getBoundingClientRect();
    const [across, up] = extent(vertices);
    const fit = Math.min((width - 2 * FRAME_MARGIN) / across.length, (height - 2 * FRAME_MARGIN) / up.length);
    const scale = Number.isFinite(fit) && fit > 0 ? fit : height || 1;
    Object.assign(this, { x: across.middle, y: up.middle, scale, width, height });
    this.#framed = vertices;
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

  #zoomAtPointer(event, factor) {
    const { left, top } = this.canvas.getBoundingClientRect();
    event.preventDefault();
    this.zoom(factor, event.clientX - left - this.width / 2, event.clientY - top - this.height / 2);
  }

  #drag(event) {
    if (!this.#grip || !event.buttons) return;
    this.canvas.setPointerCapture(event.pointerId);
    this.x -= (event.clientX - this.#grip.clientX) / this.scale;
    this.y += (event.clientY - this.#grip.clientY) / this.scale;
    this.#grip = event;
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
