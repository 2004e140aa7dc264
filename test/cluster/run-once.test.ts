import { runOnceSuite } from "../delivery/suites/run-once.ts";

runOnceSuite({ real: true });
