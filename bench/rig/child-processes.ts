import { readdirSync, readFileSync } from "node:fs";

/** The unit of the times in /proc, on every architecture that Node runs on. */
const TICKS_PER_SECOND = 100;

export interface ChildUsage {
  command: string;
  cpuSeconds: number;
  peakMb: number;
}

/** What each running child of this process has used since it started. Linux only. */
export function childUsages(): ChildUsage[] {
  return readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid) => {
      const status = procFile(pid, "status");
      if (!status.includes(`\nPPid:\t${process.pid}\n`)) return [];
      // The name, in brackets, may hold spaces. User and system time are the 12th and 13th fields after it.
      const [user, system] = procFile(pid, "stat")
        .replace(/^.*\) /s, "")
        .split(" ")
        .slice(11, 13);
      return {
        command: procFile(pid, "cmdline"),
        cpuSeconds: (Number(user) + Number(system)) / TICKS_PER_SECOND,
        peakMb: Number(/VmHWM:\s*(\d+)/.exec(status)?.[1]) / 1024,
      };
    });
}

/** Empty for a process that has just ended. */
function procFile(pid: string, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, "utf8");
  } catch {
    return "";
  }
}
