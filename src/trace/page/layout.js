// Where each processor is drawn, in units of one box and its margin, and how far the middle of
// each link, taken from its lower end to its higher, lies to the right of the straight line.

/** @import { Network, Trace } from "./types" */

/** @typedef {{ x: number, y: number }} Point */
/** @typedef {{ at: (processor: number) => Point, bend: (a: number, b: number) => number }} Layout */

/**
 * Deals a number's bits alternately to the two axes.
 * @param {number} number
 * @returns {Point}
 */
function gridPoint(number) {
  const point = { x: 0, y: 0 };
  for (let bit = 0; number >> bit > 0; bit++) {
    point[bit % 2 ? "y" : "x"] += ((number >> bit) & 1) << (bit >> 1);
  }
  return point;
}

/**
 * Cubes of eight in perspective, on a grid.
 * @returns {Layout}
 */
function cube() {
  return {
    at(processor) {
      const { x, y } = gridPoint(processor >> 3);
      const depth = (processor >> 2) & 1;
      return {
        x: 4.1 * x + 2 * (processor & 1) + 0.9 * depth,
        y: 4.2 * y + 2 * ((processor >> 1) & 1) + depth,
      };
    },
    bend: (a, b) => ((a ^ b) < 8 ? 0 : 0.55),
  };
}

/**
 * A circle in address order, so that the exchange links lie along its rim; a grid when too many.
 * @param {number} bits
 * @returns {Layout}
 */
function shuffle(bits) {
  const count = 1 << bits;
  if (bits > 5) {
    const columns = 1 << Math.ceil(bits / 2);
    return {
      at: (processor) => ({ x: 1.3 * (processor % columns), y: 1.3 * Math.floor(processor / columns) }),
      bend: (a, b) => ((a ^ b) === 1 ? 0 : 0.6),
    };
  }
  const radius = Math.max(1.3, 0.21 * count);
  return {
    at(processor) {
      const angle = (2 * Math.PI * (processor + 0.5)) / count;
      return { x: -radius * Math.cos(angle), y: -radius * Math.sin(angle) };
    },
    bend: (a, b) => ((a ^ b) === 1 ? 0 : (0.5 * radius * (count / 2 - b + a)) / count),
  };
}

/**
 * A small circle for each ring, on a grid.
 * @param {number} bits
 * @param {number} laterals
 * @returns {Layout}
 */
function cycles(bits, laterals) {
  const length = 1 << (bits - laterals);
  const radius = Math.max(1, 0.23 * length);
  const spacing = length > 4 ? 2 * radius + 1.4 : 3;
  return {
    at(processor) {
      const { x, y } = gridPoint(processor % (1 << laterals));
      const angle = 2 * Math.PI * ((processor >> laterals) / length + 1 / 8);
      return { x: spacing * x - radius * Math.cos(angle), y: spacing * y - radius * Math.sin(angle) };
    },
    bend: (a, b) => (a >> laterals !== b >> laterals || length === 2 ? 0 : -0.75),
  };
}

/**
 * A circle in address order.
 * @param {number} count
 * @returns {Layout}
 */
function circle(count) {
  const radius = Math.max(1.3, 0.25 * count);
  return {
    at(processor) {
      const angle = (2 * Math.PI * (processor + 0.5)) / count;
      return { x: -radius * Math.cos(angle), y: -radius * Math.sin(angle) };
    },
    bend: () => 0,
  };
}

/**
 * A row for each value of the other fields. A link that passes over processors curves round them.
 * @param {number} columns
 * @returns {Layout}
 */
function grid(columns) {
  /** @param {number} processor */
  const at = (processor) => ({ x: 1.5 * (processor % columns), y: 1.5 * Math.floor(processor / columns) });
  return { at, bend: (a, b) => (Math.hypot(at(a).x - at(b).x, at(a).y - at(b).y) < 2 ? 0 : 0.7) };
}

/**
 * @param {Network} network
 * @param {Trace} trace
 * @returns {Layout}
 */
export function layOut(network, { processors, fields }) {
  const bits = Math.log2(processors);
  const columns = fields.at(-1)?.count ?? 1;
  switch (network.topology) {
    case "shuffle":
      return shuffle(bits);
    case "ccc":
      return cycles(bits, network.laterals);
    case "cube":
      return fields.length === 1 || Number.isInteger(bits) ? cube() : grid(columns);
    case "mesh":
    case "toroid":
      return grid(columns);
    default:
      return circle(processors);
  }
}
