import { runOnceSuite } from "./suites/run-once.ts";

runOnceSuite({});
