// Names go wherever they cover neither a symbol nor another name; zooming in makes room for more.

const MOST_NAMES = 60;
const LONGEST_NAME = 28;

class Lettering {
  #taken = [];

  reserve(vertex, radius, right = 0, down = 0) {
    const [x, y] = view.pixel(vertex);
    this.#taken.push({ x: x + right, y: y + down, across: radius, up: radius });
  }

  write(vertex, text, clearance, isPost = false) {
    const letters = [...text];
    const short = letters.length > LONGEST_NAME ? `${letters.slice(0, LONGEST_NAME - 1).join("")}…` : text;
    const across = (isPost ? 3.8 : 3.2) * short.length;
    const [centre, level] = view.pixel(vertex);
    const x = Math.max(across, Math.min(view.width - across, centre));
    const isClear = (box, y) => Math.abs(box.x - x) > box.across + across || Math.abs(box.y - y) > box.up + 5;
    const places = [level + clearance + 9, level - clearance - 9];
    const y = places.find((y) => this.#taken.every((box) => isClear(box, y))) ?? (isPost ? places[0] : null);
    if (y === null) return null;
    this.#taken.push({ x, y, across, up: 6 });
    return svg("text", { class: isPost ? "name post-name" : "name", x, y: y + 4 }, short);
  }
}
