import { matchesWildcard } from "../workspace/policy/text.js";

// Events are named by topics such as "build.done". In a pattern, "*" alone is any topic, and elsewhere any text
// within one dotted part.

export function matchesTopic(pattern: string, topic: string): boolean {
  if (pattern === "*" || pattern === topic) return true;
  const [wanted, parts] = [pattern.split("."), topic.split(".")];
  return wanted.length === parts.length && wanted.every((glob, index) => matchesWildcard(glob, parts[index] ?? ""));
}

/** An exact topic comes before every glob, and a glob that spells out more before one that spells out less. */
export function specificity(pattern: string): number {
  return pattern.includes("*") ? pattern.replaceAll("*", "").length : Number.MAX_SAFE_INTEGER;
}

/** The most specific of the patterns that match; the first among equals. */
export function bestMatch(patterns: readonly string[], topic: string): string | undefined {
  return patterns.filter((pattern) => matchesTopic(pattern, topic)).sort((a, b) => specificity(b) - specificity(a))[0];
}
