import { hooksSuite } from "../charts/hooks-suite.ts";

hooksSuite({ real: true });
