/** One run's figure, with how many entries it stands on. */
export interface Sample {
  value: number;
  sent?: number;
  stored?: number;
}

export interface Measure {
  title: string;
  unit: string;
  /** The contender that the others are a ratio of. */
  baseline?: string;
  target?: string;
}

export function percentile(values: number[], fraction: number) {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * fraction))];
}

const figure = (value: number) =>
  value.toLocaleString(
    "en-US",
    value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 },
  );

/** Prints results as the rows of a Markdown table, as they come. */
export class Report {
  readonly medians: (Measure & { values: Record<string, number> })[] = [];

  add(measure: Measure, results: Record<string, Sample[]>) {
    if (this.medians.length === 0) {
      console.log(
        "| Measure | Who | Median | Range | Ratio | Sent | Stored | Lost |\n|---|---|--:|--:|--:|--:|--:|--:|",
      );
    }
    const values = Object.fromEntries(
      Object.entries(results).map(([who, runs]) => [who, percentile(runs.map(({ value }) => value), 0.5)]),
    );
    let title = measure.title + (measure.target ? ` (target: ${measure.target})` : "");
    for (const [who, runs] of Object.entries(results)) {
      const all = runs.map(({ value }) => value);
      const ratio = values[who] / values[measure.baseline ?? ""];
      const [sent, stored] = (["sent", "stored"] as const).map((key) =>
        runs.reduce((sum, run) => sum + (run[key] ?? NaN), 0)
      );
      const cells = [
        `${figure(values[who])} ${measure.unit}`,
        runs.length > 1 ? `${figure(Math.min(...all))} to ${figure(Math.max(...all))}` : "",
        Number.isNaN(ratio) ? "" : ratio.toFixed(2),
        ...[sent, stored, sent - stored].map((count) =>
          Number.isNaN(count) ? "" : count.toLocaleString("en-US")
        ),
      ];
      console.log(`| ${[title, who, ...cells].join(" | ")} |`);
      title = "";
    }
    this.medians.push({ ...measure, values });
  }

  skip(who: string, reason: string) {
    console.error(`skipped ${who}: ${reason}`);
  }
}
