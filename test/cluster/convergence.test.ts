import { convergenceSuite } from "../delivery/suites/convergence.ts";

convergenceSuite({ real: true });
