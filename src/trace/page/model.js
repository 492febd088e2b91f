// Replays the recorded run on one network. Nothing here touches the page.

/** @import { Cell, Move, Network, Trace, Work } from "./types" */

/**
 * A value on its way over a link, between two processors.
 * @typedef {{ from: number, to: number, register: number, frame: number }} Hop
 */

/**
 * The values that flow into some cells after some step.
 * @typedef {object} Origins
 * @property {Cell[]} cells
 * @property {Uint8Array[][]} live By steps done, register and address.
 */

/**
 * An address as the program writes it: `p = 3` gives "3", and two fields give "1,2".
 * @param {Trace} trace
 * @param {number} address
 */
export function addressText(trace, address) {
  return trace.fields.map(({ count, stride }) => Math.floor(address / stride) % count).join(",");
}

/**
 * @param {Trace} trace
 * @param {Cell} cell
 */
export function cellText(trace, cell) {
  const [name, index] = trace.registers[cell.register].split(/(?=\[)/);
  return `${name}(${addressText(trace, cell.address)})${index ?? ""}`;
}

/**
 * Follows values backwards through the steps that made them.
 * @param {Trace} trace
 * @param {Cell[]} cells
 * @param {number} stepsDone
 * @returns {Origins}
 */
export function origins(trace, cells, stepsDone) {
  const live = [];
  live[stepsDone] = trace.registers.map(() => new Uint8Array(trace.processors));
  for (const { register, address } of cells) live[stepsDone][register][address] = 1;
  for (let time = stepsDone - 1; time >= 0; time--) {
    const step = trace.steps[time];
    /** @type {Uint8Array[]} */
    const after = live[time + 1];
    const partners = new Map(step.readers);
    const before = after.map((marks) => marks.slice());
    for (const write of step.writes) {
      for (const address of write.active) before[write.register][address] = 0;
    }
    for (const write of step.writes) {
      write.active.forEach((address, i) => {
        if (!after[write.register][address]) return;
        for (const { register, across } of trace.readSets[write.reads[i]]) {
          before[register][across ? (partners.get(address) ?? address) : address] = 1;
        }
      });
    }
    live[time] = before;
  }
  return { cells, live };
}

/** The machine after some of the network's steps. Frame 0 is the start. */
export class Replay {
  /**
   * @param {Trace} trace
   * @param {Network} network
   * @param {Origins | null} followed
   */
  constructor(trace, network, followed) {
    const count = trace.processors;
    this.trace = trace;
    this.network = network;
    this.followed = followed;
    this.frame = 0;
    /** By register and processor: the address whose value is there. */
    this.holds = trace.registers.map(() => Int32Array.from({ length: count }, (_, p) => p));
    /** By register and address. */
    this.values = trace.start.map((column) => Int32Array.from(column));
    /** By address; they differ only in the pipeline of the CCC. */
    this.stepsDone = new Int32Array(count);
    /** @type {[number, number][]} The links used in this frame, from and to. */
    this.transfers = [];
    /** @type {Set<number>} The cells assigned in this frame, as `register * count + processor`. */
    this.written = new Set();
    /** @type {Hop[]} The hops of the followed values so far. */
    this.path = [];
  }

  /** @param {number} frame Not before the present one. */
  advance(frame) {
    const { actions } = this.network;
    while (this.frame < frame) {
      const action = actions.at(this.frame++);
      this.transfers = [];
      this.written.clear();
      if (action && "tasks" in action) this.work(action);
      else if (action) this.move(action);
    }
  }

  /**
   * @param {number} register
   * @param {number} processor
   */
  value(register, processor) {
    return this.trace.values[this.values[register][this.holds[register][processor]]];
  }

  /**
   * Whether this value is one of those that are followed.
   * @param {number} register
   * @param {number} processor
   */
  isLive(register, processor) {
    const address = this.holds[register][processor];
    return Boolean(this.followed?.live[this.stepsDone[address]]?.[register][address]);
  }

  /** @param {Move} move */
  move({ register, route }) {
    const { sources } = this.network.routes[route];
    sources.forEach((from, to) => {
      if (from === to) return;
      this.transfers.push([from, to]);
      if (this.isLive(register, from)) this.path.push({ from, to, register, frame: this.frame });
    });
    const before = this.holds[register];
    this.holds[register] = before.map((_, processor) => before[sources[processor]]);
  }

  /** @param {Work} work */
  work({ tasks }) {
    for (const task of tasks) {
      const step = this.trace.steps[task.step];
      const partners = new Map(step.readers);
      const wanted = this.followed?.live[task.step + 1];
      const holds = this.holds.at(step.anchor);
      /** @type {Map<number, [number, number]>} By address: its partner's processor, and its own. */
      const hops = new Map();
      for (let to = task.from; to < task.to; to++) {
        const address = holds?.[to] ?? to;
        const from = task.link === null ? (partners.get(address) ?? to) : to ^ (1 << task.link);
        if (partners.has(address)) this.transfers.push([from, to]);
        this.stepsDone[address] = task.step + 1;
        hops.set(address, [from, to]);
      }
      for (const write of step.writes) {
        write.active.forEach((address, i) => {
          const hop = hops.get(address);
          if (!hop) return;
          const [from, to] = hop;
          this.values[write.register][address] = write.values[i];
          this.written.add(write.register * this.trace.processors + to);
          if (!wanted?.[write.register][address]) return;
          for (const { register, across } of this.trace.readSets[write.reads[i]]) {
            if (across) this.path.push({ from, to, register, frame: this.frame });
          }
        });
      }
    }
  }
}
