import { mergingSuite } from "../delivery/suites/merging.ts";

mergingSuite({ real: true });
