import { convergenceSuite } from "./suites/convergence.ts";

convergenceSuite({});
