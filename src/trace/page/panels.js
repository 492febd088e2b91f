// The text around the picture: source, caption, failure, path and registers.

import { byId, html, reveal } from "./dom.js";
import { addressText, cellText } from "./model.js";

/** @import { Replay } from "./model.js" */
/** @import { Place, Step, Trace } from "./types" */

const MOST_HOPS = 200;

/**
 * @param {Trace} trace
 * @param {Place[]} places The first chooses the file.
 * @param {string} kind
 */
function showSource(trace, places, kind) {
  const { file } = places[0];
  const rows = document.createDocumentFragment();
  let start = 0;
  trace.files[file].text.trimEnd().split("\n").forEach((text, i) => {
    const row = html("div", { "data-line": i + 1 });
    const end = start + text.length;
    const marks = places.filter((place) => place.file === file && place.start < end && place.end > start);
    let done = 0;
    for (const mark of marks.sort((a, b) => a.start - b.start)) {
      const [from, to] = [Math.max(mark.start - start, done), mark.end - start];
      if (to > from) row.append(text.slice(done, from), html("mark", {}, text.slice(from, to)));
      done = Math.max(done, to);
      row.className = kind;
    }
    row.append(text.slice(done));
    rows.append(row);
    start = end + 1;
  });
  byId("file").textContent = trace.files[file].name;
  byId("source").replaceChildren(rows);
  const mark = byId("source").querySelector("mark");
  if (mark) reveal(byId("source"), mark);
}

/**
 * @param {Trace} trace
 * @param {Step} step
 */
function describe(trace, step) {
  const sheaf = step.sheaf ?? -1;
  const field = trace.fields.find(({ offset, width }) => offset <= sheaf && sheaf < offset + width);
  const reach = field ? `across ${field.name}^(${sheaf - field.offset})` : step.readers.length > 0 ? "with a partner" : "local";
  return [`${step.procedure}, line ${step.place.line}`, step.counters, reach].filter(Boolean).join(" · ");
}

/**
 * Says what the frame does, and marks its lines.
 * @param {Replay} replay
 */
export function showFrame({ trace, network, frame }) {
  const action = frame > 0 ? network.actions.at(frame - 1) : undefined;
  let [count, caption] = [`Step ${frame} of ${network.actions.length}`, ""];
  if (action && "tasks" in action) {
    const steps = action.tasks.map((task) => trace.steps[task.step]);
    const numbers = action.tasks.map((task) => task.step + 1).join(", ");
    const prefix = network === trace.networks[0] ? "" : `the program’s step ${numbers} · `;
    const pipelined = `the program’s steps ${numbers} at once, each at its own position of the rings`;
    caption = steps.length > 1 ? pipelined : prefix + describe(trace, steps[0]);
    showSource(trace, steps.map((step) => step.place), "current");
  } else if (action) {
    const { place } = trace.steps[action.cause];
    caption = `${trace.registers[action.register]} ${network.routes[action.route].name}, for line ${place.line}`;
    showSource(trace, [place], "waiting");
  } else if (frame > 0 && trace.failure) {
    [count, caption] = ["Failure", trace.failure.message];
    showSource(trace, [trace.failure.place], "failed");
  } else {
    [count, caption] = ["Start", "the registers on entry"];
    showSource(trace, [trace.entry], "waiting");
  }
  byId("caption").replaceChildren(html("b", {}, count), " ", caption);
}

/** @param {Trace} trace */
export function showFailure(trace) {
  const { failure } = trace;
  if (!failure) return;
  const names = trace.fields.map((field) => field.name).join(",");
  const at = failure.address === null ? "" : `${names} = ${addressText(trace, failure.address)}`;
  const details = [["at", at], ["with", failure.counters], ["found", failure.found], ["expected", failure.expected]];
  const list = html("dl", {});
  for (const [name, text] of details) {
    if (name && text) list.append(html("div", {}, html("dt", {}, name), html("dd", {}, text)));
  }
  byId("failure").append(html("h2", {}, `Line ${failure.place.line}: ${failure.message}`), list);
  byId("failure").hidden = false;
}

/**
 * Lists the hops of the followed values.
 * @param {Replay} whole A replay that has reached the end.
 * @param {(frame: number) => void} goTo
 */
export function showPath({ trace, followed, path }, goTo) {
  byId("path").hidden = !followed;
  if (!followed) return;
  const cells = followed.cells.slice(0, 4).map((cell) => cellText(trace, cell));
  const more = followed.cells.length > cells.length ? ", …" : "";
  const hops = path.slice(-MOST_HOPS).map(({ from, to, register, frame }) => {
    const text = `${trace.registers[register]}: ${addressText(trace, from)} → ${addressText(trace, to)}`;
    const button = html("button", { type: "button", tabindex: -1 }, html("small", {}, `step ${frame}`), text);
    button.addEventListener("click", () => goTo(frame));
    return button;
  });
  const note = path.length > hops.length ? `The last ${hops.length} of ${path.length} hops:` : "";
  byId("path").replaceChildren(
    html("h2", {}, `How ${cells.join(", ")}${more} came about`),
    html("p", {}, path.length > 0 ? note : "No value on the way crossed a link.", ...hops),
  );
}

/**
 * One row for each processor. A value away from home shows the address that it belongs to.
 * @param {Replay} replay
 * @param {{ processor: number, register: number }} selected
 * @param {(processor: number, register: number) => void} select
 */
export function showRegisters(replay, selected, select) {
  const { trace } = replay;
  const count = trace.processors;
  const names = [trace.fields.map((field) => field.name).join(","), ...trace.registers];
  const rows = Array.from({ length: count }, (_, processor) => {
    const cells = trace.registers.map((_, register) => {
      const cell = html("td", {}, replay.value(register, processor));
      const address = replay.holds[register][processor];
      if (address !== processor) cell.append(html("small", {}, `of ${addressText(trace, address)}`));
      cell.classList.toggle("written", replay.written.has(register * count + processor));
      cell.classList.toggle("live", replay.isLive(register, processor));
      cell.classList.toggle("selected", processor === selected.processor && register === selected.register);
      cell.addEventListener("click", () => select(processor, register));
      return cell;
    });
    return html("tr", {}, html("th", { scope: "row" }, addressText(trace, processor)), ...cells);
  });
  const head = html("tr", {}, ...names.map((name) => html("th", { scope: "col" }, name)));
  byId("registers").replaceChildren(html("table", {}, html("thead", {}, head), html("tbody", {}, ...rows)));
  reveal(byId("registers"), rows[selected.processor]);
}
