// The recorded run, as `src/trace/data.rs` writes it. Addresses are logical unless called processors.

export interface Trace {
  procedure: string;
  settings: string;
  topology: string;
  bits: number;
  fields: { name: string; offset: number; width: number }[];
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
  /** The addresses that read across the sheaf, in the guard or in a value. */
  readers: number[];
  /** The addresses whose guard holds. */
  active: number[];
  /** For each active address, a position in `values` and one in `readSets`. */
  writes: { register: number; values: number[]; reads: number[] }[];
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
  /** The processors `from..to` do the step, and find their partners by flipping bit `link`. */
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
