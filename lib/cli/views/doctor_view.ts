// The report of `doctor`, for a terminal and for GitHub Actions.
import type {
  Coverage,
  CoverageCount,
  Diagnosis,
  DoctorFinding,
} from "../../doctor/check/types.ts";
import type { RepairResult, RepairStep } from "../../doctor/repair/repair.ts";
import { escapeControls, wrap } from "../terminal.ts";
import { bar, counted, grouped, indent, joinSections, percent, tabulate } from "./layout.ts";
import { placeWithin, type View } from "./view.ts";

const BAR_WIDTH = 20;

/** Makes the lines of a diagnosis, or of a repair and the diagnosis after it. */
export function doctorLines(result: Diagnosis | RepairResult, view: View): string[] {
  const hasSteps = "steps" in result && result.steps.length > 0;
  const sections = hasSteps ? repairSections(result, view) : [];
  for (const finding of result.findings) {
    sections.push([...findingLines(finding, view), remedyLine(finding, view)]);
  }
  sections.push(coverageLines(result.coverage, view), [verdict(result, view)]);
  return joinSections(sections);
}

/** Makes a workflow command for each step and finding, which GitHub shows as an annotation. */
export function annotationLines(result: Diagnosis | RepairResult, view: View): string[] {
  const steps = "steps" in result ? result.steps : [];
  return [
    ...steps.map(({ failure, message }) =>
      annotation(failure ? "error" : "notice", { title: "gitchunk: repair" }, view.text(message))
    ),
    ...result.findings.map((finding) => {
      const { severity, code, file, remedy } = finding;
      const place = placeWithin(finding);
      const message = `${view.path(file)}${place && `, ${place}`}: ${messageOf(finding, view)}\n` +
        `Fix: ${escapeControls(remedy)}`;
      return annotation(severity, { file: view.path(file), title: `gitchunk: ${code}` }, message);
    }),
    verdict(result, view),
  ];
}

function annotation(level: string, properties: Record<string, string>, message: string): string {
  const listed = Object.entries(properties)
    .map(([name, value]) => `${name}=${value.replace(/[%:,]/g, encodeURIComponent)}`);
  return `::${level} ${listed.join(",")}::${message.replace(/[%\n]/g, encodeURIComponent)}`;
}

/** Makes a section for each fault that a repair mended, and one for its steps. */
function repairSections({ before, findings, steps }: RepairResult, view: View): string[][] {
  const isMended = ({ code, file, severity }: DoctorFinding) =>
    severity === "error" && !findings.some((left) => left.code === code && left.file === file);
  return [
    ...before.filter(isMended).map((finding) => findingLines(finding, view)),
    [view.paint("bold", "Repair"), ...indent(steps.flatMap((step) => stepLines(step, view)))],
  ];
}

function stepLines({ failure, message }: RepairStep, view: View): string[] {
  const [first, ...rest] = wrap(view.text(message), view.width - 4);
  const mark = failure ? view.paint("red", "✗") : view.paint("green", "✓");
  return [`${mark} ${first}`, ...indent(rest)];
}

function findingLines(finding: DoctorFinding, view: View): string[] {
  const { paint } = view;
  const { severity, code, file } = finding;
  const place = placeWithin(finding);
  const label = severity === "error" ? paint("red", `✗ ${code}`) : paint("yellow", `! ${code}`);
  return [
    place === "" ? label : `${label} at ${place}`,
    `  ${paint("bold", view.path(file))}`,
    ...indent(wrap(messageOf(finding, view), view.width - 2)),
  ];
}

function messageOf({ message, count }: DoctorFinding, view: View): string {
  return view.text(message) + (count > 1 ? ` (and ${grouped(count - 1)} more of this kind)` : "");
}

function remedyLine({ remedy }: DoctorFinding, { paint }: View): string {
  return `  ${paint("dim", "Fix:")} ${paint("cyan", escapeControls(remedy))}`;
}

/** Makes the table of what the indexes cover. A row whose total is 0 or unknown is left out. */
function coverageLines(coverage: Coverage, { paint }: View): string[] {
  const shares: [string, CoverageCount | undefined][] = [
    ["Commits in the graph", coverage.commits],
    ["…with a filter", coverage.filters],
    ["Packs in the index", coverage.packs],
    ["…and their objects", coverage.packedObjects],
  ];
  const rows: string[][] = [];
  for (const [label, share] of shares) {
    if (share === undefined || share.total === 0) continue;
    const { covered, total } = share;
    const shown = paint(covered === total ? "green" : "yellow", bar(covered, total, BAR_WIDTH));
    const cells = [grouped(covered), "of", grouped(total), percent(covered, total)];
    rows.push([label, ...cells, covered === 0 ? "" : shown]);
  }
  const loose = ["Loose objects", grouped(coverage.looseObjects)];
  return [paint("bold", "Coverage"), ...indent(tabulate([...rows, loose], "lrlrrl"))];
}

function verdict({ ok, findings }: Diagnosis, { paint }: View): string {
  const faults = findings.filter(({ severity }) => severity === "error").length;
  const advice = counted(findings.length - faults, "piece of advice", "pieces of advice");
  const state = ok
    ? paint("green", "✓ Nothing is damaged")
    : paint("red", `✗ Damaged: ${counted(faults, "fault")}`);
  return findings.length > faults ? `${state}; ${advice}` : state;
}
