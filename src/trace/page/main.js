// The viewer's state, and the keys and buttons that change it.

import { byId, html } from "./dom.js";
import { Drawing } from "./drawing.js";
import { origins, Replay } from "./model.js";
import { showFailure, showFrame, showPath, showRegisters } from "./panels.js";

/** @import { Origins } from "./model.js" */
/** @import { Trace } from "./types" */

const MILLISECONDS_PER_FRAME = 700;

class Viewer {
  /** @param {Trace} trace */
  constructor(trace) {
    const { failure } = trace;
    this.trace = trace;
    this.slider = /** @type {HTMLInputElement} */ (byId("slider"));
    this.selected = { processor: failure?.address ?? 0, register: failure?.cells.at(0)?.register ?? 0 };
    this.zoom = 1;
    this.timer = 0;
    this.blamed = failure?.cells.length ? origins(trace, failure.cells, trace.steps.length) : null;
    this.network = trace.networks.find(({ topology }) => topology === trace.topology) ?? trace.networks[0];
    this.drawing = this.draw();
    this.replay = new Replay(trace, this.network, null);
    this.follow(this.blamed, failure ? Infinity : 0);
  }

  get lastFrame() {
    return this.network.actions.length + (this.trace.failure ? 1 : 0);
  }

  draw() {
    const buttons = this.trace.networks.map((network, i) => {
      const pressed = String(network === this.network);
      const steps = html("small", {}, String(network.actions.length));
      const button = html("button", { type: "button", "aria-pressed": pressed }, network.topology, steps);
      button.addEventListener("click", () => this.switchTo(i));
      return button;
    });
    byId("networks").replaceChildren(...buttons);
    return new Drawing(this.trace, this.network, (processor) => this.select(processor, this.selected.register));
  }

  /** @param {number} frame */
  goTo(frame) {
    const target = Math.max(0, Math.min(frame, this.lastFrame));
    if (target < this.replay.frame) this.replay = new Replay(this.trace, this.network, this.replay.followed);
    this.replay.advance(target);
    this.slider.max = String(this.lastFrame);
    this.slider.value = String(target);
    if (target === this.lastFrame) this.pause();
    showFrame(this.replay);
    this.select(this.selected.processor, this.selected.register);
  }

  /** @param {number} frames */
  skip(frames) {
    this.goTo(this.replay.frame + frames);
  }

  /**
   * Both numbers wrap round.
   * @param {number} processor
   * @param {number} register
   */
  select(processor, register) {
    const [count, registers] = [this.trace.processors, Math.max(1, this.trace.registers.length)];
    this.selected = { processor: (processor + count) % count, register: register % registers };
    const failed = this.replay.frame === this.lastFrame ? this.trace.failure?.address : null;
    this.drawing.show(this.replay, this.selected.processor, failed ?? null);
    this.drawing.magnify(this.zoom, this.selected.processor);
    showRegisters(this.replay, this.selected, (p, r) => this.select(p, r));
  }

  /**
   * Stays at the same point of the program.
   * @param {number} index
   */
  switchTo(index) {
    const { frame, followed, stepsDone } = this.replay;
    const [atEnd, done] = [frame > 0 && frame === this.lastFrame, Math.max(...stepsDone)];
    this.network = this.trace.networks[index % this.trace.networks.length];
    this.drawing = this.draw();
    const same = this.network.actions.findLastIndex(
      (action) => "tasks" in action && action.tasks.some((task) => task.step === done - 1),
    );
    this.follow(followed, atEnd ? Infinity : same + 1);
  }

  /**
   * @param {Origins | null} followed
   * @param {number} frame
   */
  follow(followed, frame = this.replay.frame) {
    const whole = new Replay(this.trace, this.network, followed);
    whole.advance(followed ? this.lastFrame : 0);
    showPath(whole, (target) => this.goTo(target));
    this.replay = new Replay(this.trace, this.network, followed);
    this.goTo(frame);
  }

  followSelected() {
    const { processor, register } = this.selected;
    const address = this.replay.holds.at(register)?.[processor];
    if (address === undefined) return;
    this.follow(origins(this.trace, [{ register, address }], this.replay.stepsDone[address]));
  }

  /** @param {number} factor */
  magnify(factor) {
    this.zoom = Math.max(1, Math.min(this.zoom * factor, 32));
    this.drawing.magnify(this.zoom, this.selected.processor);
  }

  togglePlay() {
    if (this.timer) return this.pause();
    if (this.replay.frame === this.lastFrame) this.goTo(0);
    this.timer = window.setInterval(() => this.skip(1), MILLISECONDS_PER_FRAME);
    byId("play").textContent = "Pause";
  }

  pause() {
    window.clearInterval(this.timer);
    this.timer = 0;
    byId("play").textContent = "Play";
  }
}

/** @param {Viewer} viewer */
function listen(viewer) {
  /** @type {Record<string, () => void>} */
  const keys = {
    ArrowLeft: () => viewer.skip(-1),
    ArrowRight: () => viewer.skip(1),
    PageUp: () => viewer.skip(-10),
    PageDown: () => viewer.skip(10),
    Home: () => viewer.goTo(0),
    End: () => viewer.goTo(Infinity),
    " ": () => viewer.togglePlay(),
    ArrowUp: () => viewer.select(viewer.selected.processor - 1, viewer.selected.register),
    ArrowDown: () => viewer.select(viewer.selected.processor + 1, viewer.selected.register),
    r: () => viewer.select(viewer.selected.processor, viewer.selected.register + 1),
    f: () => viewer.followSelected(),
    Escape: () => viewer.follow(viewer.replay.followed === viewer.blamed ? null : viewer.blamed),
    n: () => viewer.switchTo(viewer.trace.networks.indexOf(viewer.network) + 1),
    "+": () => viewer.magnify(1.5),
    "=": () => viewer.magnify(1.5),
    "-": () => viewer.magnify(1 / 1.5),
  };
  document.addEventListener("keydown", (event) => {
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    const pressesButton = key === " " && event.target instanceof HTMLButtonElement;
    if (!Object.hasOwn(keys, key) || pressesButton || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[key]();
  });
  for (const button of document.querySelectorAll("[data-key]")) {
    button.addEventListener("click", keys[button.getAttribute("data-key") ?? ""]);
  }
  viewer.slider.addEventListener("input", () => viewer.goTo(viewer.slider.valueAsNumber));
}

/** @type {Trace} */
const recorded = JSON.parse(byId("trace").textContent ?? "");
document.title = `${recorded.procedure} · Sheaf trace`;
byId("title").textContent = recorded.procedure;
byId("settings").textContent = recorded.settings;
showFailure(recorded);
listen(new Viewer(recorded));
