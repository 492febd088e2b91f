// The picture of the network.

import { byId, reveal, svg } from "./dom.js";
import { layOut } from "./layout.js";
import { addressText } from "./model.js";

/** @import { Point } from "./layout.js" */
/** @import { Replay } from "./model.js" */
/** @import { Network, Trace } from "./types" */

const ROW = 17;
const CHARACTER = 7.3;
/** A box shows no more than this; the table has the rest. */
const MOST_ROWS = 6;
const MOST_CHARACTERS = 12;

/** @param {string} text */
function shortened(text) {
  const letters = [...text];
  return letters.length > MOST_CHARACTERS ? `${letters.slice(0, MOST_CHARACTERS - 1).join("")}…` : text;
}

export class Drawing {
  /**
   * @param {Trace} trace
   * @param {Network} network
   * @param {(processor: number) => void} select
   */
  constructor(trace, network, select) {
    const count = trace.processors;
    const names = trace.registers.slice(0, MOST_ROWS).map(shortened);
    /** @param {string[]} texts */
    const longest = (texts) => texts.reduce((most, text) => Math.max(most, text.length), 1);
    const row = longest(names) + 1 + Math.min(longest(trace.values), MOST_CHARACTERS);
    this.trace = trace;
    this.layout = layOut(network, trace);
    this.width = 14 + CHARACTER * Math.max(5, row, addressText(trace, count - 1).length);
    this.height = 6 + ROW * (names.length + 1);
    this.points = Array.from({ length: count }, (_, processor) => this.scaled(this.layout.at(processor)));
    this.boxes = this.points.map((_, processor) => this.box(processor, names, select));
    this.path = svg("g", { class: "path" });
    this.transfers = svg("g", { class: "transfers" });

    const links = svg("g", { class: "links" });
    for (const [a, b] of network.links) links.append(svg("path", { d: this.curve(a, b) }));
    const scene = byId("scene");
    scene.replaceChildren(links, this.transfers, this.path, ...this.boxes.map((box) => box.group));
    const bounds = /** @type {SVGGElement} */ (/** @type {Element} */ (scene)).getBBox();
    // A machine of one or two processors is not blown up to fill the pane.
    const [width, height] = [Math.max(bounds.width + 40, 380), Math.max(bounds.height + 40, 240)];
    const corner = [bounds.x + (bounds.width - width) / 2, bounds.y + (bounds.height - height) / 2];
    byId("picture").setAttribute("viewBox", [...corner, width, height].join(" "));
  }

  /** @param {Point} point In the layout's units. */
  scaled({ x, y }) {
    const across = this.width + 24;
    return { x: x * across, y: y * Math.max(this.height + 16, 0.78 * across) };
  }

  /**
   * @param {number} processor
   * @param {string[]} names
   * @param {(processor: number) => void} select
   */
  box(processor, names, select) {
    const { width, height } = this;
    const { x, y } = this.points[processor];
    const group = svg(
      "g",
      { transform: `translate(${x - width / 2} ${y - height / 2})`, "data-processor": processor },
      svg("rect", { width, height, rx: 7 }),
      svg("text", { class: "address", x: width / 2, y: 14 }, addressText(this.trace, processor)),
    );
    const cells = names.map((name, register) => {
      const y = 14 + ROW * (register + 1);
      const cell = svg("text", { x: width - 7, y });
      group.append(svg("text", { class: "name", x: 7, y }, name), cell);
      return cell;
    });
    group.addEventListener("click", () => select(processor));
    return { group, cells };
  }

  /**
   * The link's curve from the edge of one box to the edge of the other.
   * @param {number} from
   * @param {number} to
   */
  curve(from, to) {
    const [low, high] = [Math.min(from, to), Math.max(from, to)];
    const [a, b] = [this.layout.at(low), this.layout.at(high)];
    const pull = (2 * this.layout.bend(low, high)) / Math.hypot(b.x - a.x, b.y - a.y);
    const control = this.scaled({
      x: (a.x + b.x) / 2 - pull * (b.y - a.y),
      y: (a.y + b.y) / 2 + pull * (b.x - a.x),
    });
    /** @param {number} processor */
    const edge = (processor) => {
      const { x, y } = this.points[processor];
      const [dx, dy] = [control.x - x, control.y - y];
      const part = Math.min((this.width / 2 + 2) / Math.abs(dx), (this.height / 2 + 2) / Math.abs(dy), 1);
      return `${x + part * dx} ${y + part * dy}`;
    };
    return `M${edge(from)}Q${control.x} ${control.y} ${edge(to)}`;
  }

  /**
   * @param {Replay} replay
   * @param {number} selected
   * @param {number | null} failed
   */
  show(replay, selected, failed) {
    /**
     * @param {Element} layer
     * @param {[number, number][]} hops
     */
    const arrows = (layer, hops) => {
      const distinct = new Map(hops.map((hop) => [hop.join(">"), hop]));
      layer.replaceChildren();
      for (const [name, [from, to]] of distinct) {
        layer.append(svg("path", { d: this.curve(from, to), "data-hop": name }));
      }
    };
    arrows(this.transfers, replay.transfers);
    arrows(this.path, replay.path.map(({ from, to }) => [from, to]));

    this.boxes.forEach(({ group, cells }, processor) => {
      const live = this.trace.registers.some((_, register) => replay.isLive(register, processor));
      group.setAttribute("class", "processor");
      group.classList.toggle("live", live);
      group.classList.toggle("selected", processor === selected);
      group.classList.toggle("failed", processor === failed);
      cells.forEach((cell, register) => {
        cell.textContent = shortened(replay.value(register, processor));
        cell.setAttribute("class", "value");
        cell.classList.toggle("written", replay.written.has(register * this.boxes.length + processor));
        cell.classList.toggle("live", replay.isLive(register, processor));
      });
    });
  }

  /**
   * @param {number} zoom
   * @param {number} selected Stays in view.
   */
  magnify(zoom, selected) {
    byId("picture").style.setProperty("--zoom", String(zoom));
    reveal(byId("stage"), this.boxes[selected].group);
  }
}
