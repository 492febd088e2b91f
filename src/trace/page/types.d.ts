// The recorded run, as `src/trace/data.rs` writes it. Addresses are logical unless called processors.

export interface Trace {
  procedure: string;
  settings: string;
  topology: string;
  processors: number;
  /** `offset` and `width` are in bits, and serve to name a sheaf. */
  fields: { name: string; count: number; stride: number; offset: number; width: number }[];
  /** Each entry of a buffer is one. */
  registers: string[];
  files: { name: string; text: string }[];
  /** The procedure's name in its declaration. */
  entry: Place;
  values: string[];
  readSets: Read[][];
  /** By register and address: a position in `values`. */
  start: number[][];
  steps: Step[];
  networks: Network[];
  failure: Failure | null;
}

/** A range of one file's text, in UTF-16 units. */
export interface Place {
  file: number;
  line: number;
  start: number;
  end: number;
}

export interface Read {
  register: number;
  across: boolean;
}

export interface Step {
  place: Place;
  procedure: string;
  counters: string;
  /** The bit of the whole address. */
  sheaf: number | null;
  /** A register that the network keeps wherever the step is taken. */
  anchor: number;
  /** Each address that reads another, in the guard or in a value, and that other. */
  readers: [number, number][];
  /** For each address whose guard holds, a position in `values` and one in `readSets`. */
  writes: { register: number; active: number[]; values: number[]; reads: number[] }[];
}

export interface Network {
  topology: string;
  laterals: number;
  links: [number, number][];
  /** `sources` names the processor that each one reads. */
  routes: { name: string; sources: number[] }[];
  actions: (Move | Work)[];
}

export interface Move {
  register: number;
  route: number;
  cause: number;
}

export interface Work {
  /** The processors `from..to` do the step, and find their partners by flipping bit `link`, or else in `readers`. */
  tasks: { step: number; from: number; to: number; link: number | null }[];
}

export interface Cell {
  register: number;
  address: number;
}

export interface Failure {
  message: string;
  place: Place;
  address: number | null;
  counters: string;
  found: string | null;
  expected: string | null;
  /** What the claim or step read there. */
  cells: Cell[];
}
