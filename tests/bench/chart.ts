import type { Report } from "./report.ts";

const CHARTED =
  /^(History|Writer and daemon CPU|Daemon CPU per entry at .*with files|CPU per entry of a flood|Resident)/;
const [WIDTH, LABEL_WIDTH, BAR_WIDTH, ROW] = [720, 190, 400, 18];

/** The main comparisons as bars, each group on its own linear scale. */
export function chartSvg({ medians }: Report) {
  const parts = [];
  let y = 4;
  for (const { title, unit, values } of medians.filter(({ title }) => CHARTED.test(title))) {
    const better = unit === "ns" || unit === "MB" ? "less" : "more";
    parts.push(`<text x="8" y="${y += ROW + 6}" font-weight="bold">${title} (${better} is better)</text>`);
    for (const [who, value] of Object.entries(values)) {
      const width = Math.max(1, Math.round(BAR_WIDTH * value / Math.max(...Object.values(values))));
      parts.push(
        `<text x="${LABEL_WIDTH - 8}" y="${y += ROW}" text-anchor="end">${who}</text>`,
        `<rect x="${LABEL_WIDTH}" y="${y - 11}" width="${width}" height="13" fill="${
          who.startsWith("ours") ? "#1f6fb5" : "#9aa0a6"
        }"/>`,
        `<text x="${LABEL_WIDTH + width + 6}" y="${y}">${
          Math.round(value).toLocaleString("en-US")
        } ${unit}</text>`,
      );
    }
  }
  const frame = `width="${WIDTH}" height="${y + 14}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${frame} font-family="sans-serif" font-size="12">\n<rect ${frame} fill="white"/>\n${
    parts.join("\n")
  }\n</svg>\n`;
}
