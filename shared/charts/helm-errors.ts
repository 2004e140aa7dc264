import type { Problem } from "../model/problem.ts";
import { withoutQuotedData } from "./quoted-data.ts";

const SCHEMA_FAILURE = "values don't meet the specifications of the schema(s) in the following chart(s):\n";
/** A template's path starts with the chart's name. Text given to `tpl` has none. */
const PLACE = /([^\s():"]+\/[^\s():"]+):(\d+)(?::\d+)?/g;
/** A template that includes itself makes a trace of a thousand steps. */
const CALLERS_SHOWN = 3;

/** Helm's error, with the file and the line taken out of its text. */
export function helmProblems(error: string): Problem[] {
  if (error.startsWith(SCHEMA_FAILURE)) return schemaProblems(error.slice(SCHEMA_FAILURE.length));
  const text = withoutQuotedData(error).replace(
    /(tpl function execution for|cannot parse template) "(?:[^"\\]|\\.)*"/g,
    "$1 the text given",
  );
  return [stated(text) ?? unparsable(text) ?? unloadable(text) ?? traced(text) ?? { message: text }];
}

/** A syntax error, or the chart's own `fail` or `required`. */
function stated(text: string): Problem | undefined {
  const [, file, line, message = ""] = /^(?:parse|execution) error at \((.+?):(\d+)(?::\d+)?\): (.*)/s.exec(text) ?? [];
  return file ? { file, line: Number(line), message: message.trim() } : undefined;
}

function unparsable(text: string): Problem | undefined {
  const [, file, cause = ""] = /^YAML parse error on (.+?): (.*)/s.exec(text) ?? [];
  if (!file) return undefined;
  const { line, message } = yamlCause(cause);
  const where = line ? ` at line ${line} of the rendered document` : "";
  return { file, message: `not a valid manifest${where}: ${message}` };
}

function unloadable(text: string): Problem | undefined {
  const subcharts = [...text.matchAll(/error unpacking subchart (\S+) in \S+: /g)];
  const folder = subcharts.map(([, name]) => `charts/${name}/`).join("");
  const rest = text.slice(subcharts.reduce((length, [all]) => length + all.length, 0));
  const [, name, cause = ""] = /^(?:cannot load (\S+):|Chart\.yaml:|validation:) (.*)/s.exec(rest) ?? [];
  if (cause) return { file: folder + (name ?? "Chart.yaml"), ...yamlCause(cause) };
  return folder ? { file: folder.slice(0, -1), message: rest } : undefined;
}

function yamlCause(text: string): { line?: number; message: string } {
  const [, line, message = text] = /yaml: line (\d+): (.*)/s.exec(text) ?? [];
  return { ...(line && { line: Number(line) }), message };
}

/** An error while a template ran: a trace from the outermost template to the one that failed. */
function traced(text: string): Problem | undefined {
  const steps = [...text.matchAll(PLACE)].filter(({ index, 0: place }) =>
    /^:?\s+executing "/.test(text.slice(index + place.length, index + place.length + 20)),
  );
  const last = steps.pop();
  if (!last) return undefined;
  const cause = text
    .slice(last.index + last[0].length)
    .replace(/^:?\s+executing "[^"]*" /, "")
    .replace(/\s*\n\s*/g, " ");
  const callers = [...new Set(steps.map(([, file, line]) => `${file}:${line}`))].slice(0, CALLERS_SHOWN).reverse();
  const from = callers.length > 0 ? ` (included from ${callers.join(", from ")})` : "";
  return { file: last[1], line: Number(last[2]), message: cause + from };
}

/** Helm lists each chart's name, and under it what the validator said. */
function schemaProblems(text: string): Problem[] {
  return text.split(/^(?=\S+:$)/m).map((section) => {
    const [name = "", ...lines] = section.trim().split("\n");
    const [, url] = /failing loading "(https?:[^"]+)"/.exec(section) ?? [];
    const isMismatch = lines[0]?.startsWith("- at ");
    const said = `${isMismatch ? "the values do not match:\n" : ""}${lines.map(withoutValue).join("\n")}`;
    const message = url
      ? `refers to ${url}, and schemas are not fetched; put that schema in the file, or skip the validation`
      : said;
    return { file: `${name.slice(0, -1)}/values.schema.json`, message };
  });
}

function withoutValue(line: string): string {
  return line.replace(/(at '.*?': )'.*' (does not match pattern '.*'|is not valid [\w-]+).*/, "$1the value $2");
}
