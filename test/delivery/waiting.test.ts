import { waitingSuite } from "./suites/waiting.ts";

waitingSuite({});
