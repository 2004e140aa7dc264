import type { Health } from "./verdict.ts";

const among = (words: string) => new RegExp(`^(?:${words.trim().split(/\s+/).join("|")})$`);

const FAILURE = among(`
  fail(ed|ure|ures|ing|s)? err(or|ors|ored)? degraded unhealthy invalid stalled stuck broken fatal fault(y|ed)? red
  abort(ed)? cancel+ed rejected denied refused forbidden unauthorized expired timeout timedout exceeded lost missing
  crash(ed|ing|loop)? backoff unavailable unreachable unrecoverable unschedulable unsupported unsuccessful unable cannot
  misconfigured conflict(ed|s)? blocked exception critical disconnected offline inadmissible insufficient
  noncompliant
`);
const PAUSE = among("paused? suspend(ed)? hibernat(ed|ion) stopped halted disabled");
const WORK = among(`
  pending progress(ing)? inprogress wait(ing)? init initial queued scheduling unready incomplete yellow
  (initiali[sz]|creat|start|restart|provision|deploy|install|updat|upgrad|reconcil|process|sync|scal|resiz|configur)ing
  (reconfigur|prepar|build|migrat|restor|recover|roll|promot|finali[sz]|delet|terminat|stopp|drain|paus|resum|retry)ing
  (apply|bootstrapp|connect|issu|validat|import|clon|modify|launch|bind|deprovision|uninstall|rebalanc)ing
`);
const SUCCESS = among(`
  ready healthy available succeeded success(ful|fully)? completed? running active bound established synced synchroni[sz]ed
  reconciled deployed installed provisioned applied accepted admitted programmed valid ok green online connected done
  finished compliant resolved promoted uptodate
`);
const NEGATION = among("no not non without");

/** `NotReady`, `not_ready` and `Not ready` all give `not` and `ready`. */
function wordsOf(text: string): string[] {
  const words =
    text
      .slice(0, 200)
      .replace(/up.?to.?date/gi, " uptodate ")
      .match(/[A-Z]+(?![a-z])|[A-Z]?[a-z]+/g) ?? [];
  return words.map((word) => word.toLowerCase());
}

/** What a phase, a reason or a condition's type says in common words. The worst word counts. */
export function meaningOf(text: string): Exclude<Health, "unknown"> | undefined {
  const words = wordsOf(text);
  const negation = words.findIndex((word) => NEGATION.test(word));
  const affirmed = negation < 0 ? words : words.slice(0, negation);
  const says = (pattern: RegExp, within = affirmed) => within.some((word) => pattern.test(word));
  if (says(FAILURE) || /notfound|timedout/.test(words.join(""))) return "degraded";
  if (says(PAUSE)) return "suspended";
  if (says(WORK)) return "progressing";
  if (negation >= 0) return says(SUCCESS, words.slice(negation)) ? "progressing" : undefined;
  return says(SUCCESS) ? "healthy" : undefined;
}
