// What the server tells the page. `page/sketch.py`, `readings.py`, `designs.py` and `searcher.py` make these.

/** The keys and indices that lead to a value of the problem file. */
type Path = (string | number)[];

interface Change {
  action: "set" | "append" | "remove" | "add node" | "move node" | "remove node";
  path: Path;
  value?: unknown;
  point?: Point;
}

interface SketchNode {
  name: string;
  at: Point;
  path: Path | null;
  row: string | null;
}

/** A line load in one bay. The shares of its vector are those at the two ends. */
interface SketchComb {
  ends: string[];
  vector: Point;
  shares: number[];
}

interface Sketch extends Space {
  nodes: SketchNode[];
  members: { path: Path; nodes: string[]; chord: string | null; rod: boolean }[];
  /** One that the rotation has made `isImage`, and is not in the file. */
  supports: { path: Path; nodes: string[]; held: string; symbols: [string, Point][]; isImage: boolean }[];
  loads: { path: Path; nodes: string[]; combs: SketchComb[]; case: string | null; vector: Point; text: string }[];
  restraints: { path: Path; nodes: string[] }[];
  regions: { path: Path; loops: Point[][]; handles: { path: Path; at: Point }[] }[];
  ranges: Point[][];
  mirrors: [axis: number, position: number][];
  /** What takes a point to each of its images. */
  transforms: [matrix: number[][], shift: Point][];
}

interface Remark {
  text: string;
  path: Path;
  line: number | null;
}

/** A text that is no TOML has only its mistake, and one with any mistake has no fingerprint. */
interface Reading {
  mistakes: Remark[];
  doubts: Remark[];
  document?: Record<string, any>;
  sketch?: Sketch;
  fingerprint?: string;
}

/** What there is to start from. Each standard, grade and range tells whether it is American. */
interface Home {
  folder: string;
  job: string | null;
  jobs: string[];
  examples: Record<string, string>;
  uploads: string[];
  mostBytes: number;
  standards: Record<string, boolean>;
  grades: Record<string, boolean>;
  ranges: Record<string, boolean>;
}

/** How the last search is going, or how it ended. */
interface News {
  job: string;
  number: number;
  fingerprint: string;
  scene: Scene;
  status: "running" | "finished" | "stopped" | "failed";
  stage: string;
  history: Point[];
  message?: string;
  fraction?: number;
  secondsLeft?: number;
  best?: string;
  truss?: Truss;
}

/** The designs of a run, or without a number the one that was changed by hand. */
interface Offer {
  problem: object;
  fingerprint: string;
  scene: Scene;
  stock: string[];
  unchecked: string[];
  designs: (Design & { document: object })[];
  number?: number;
  folder?: string;
  history?: Point[];
  advice?: string[];
}
