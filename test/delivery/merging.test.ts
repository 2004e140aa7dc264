import { mergingSuite } from "./suites/merging.ts";

mergingSuite({});
