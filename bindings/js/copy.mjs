// Puts the files that the Python package carries beside the declarations that tsc wrote.

import { copyFileSync } from "node:fs";
import { basename } from "node:path";

const carried = ["edgehar.mjs", "edgehar.wasm", "motion.mjs"].map((name) => `edgehar/runtime/js/${name}`);
for (const path of [...carried, "LICENSE"]) copyFileSync(`../../${path}`, `dist/${basename(path)}`);
