// What other agents' tools call our arguments. Names are compared without case, "_" or "-", except flags such as -A.

import type { Json } from "../contract.js";

export interface Dialect {
  /** Each name that is understood, with its other spellings. */
  names: Record<string, string>;
  /** Arguments that change nothing here: at any value, or only at one of those given. */
  idle?: Record<string, "any" | Json[]>;
}

/** Notes for a person, which any tool may be sent. */
export const REMARKS = "description explanation justification reason rationale purpose intent thought summary title";

const path = "file_path absolute_path relative_path file file_name target_file";
const edit = {
  old_text: "old_string old_str old old_content",
  new_text: "new_string new_str new new_content",
  replace_all: "allow_multiple",
};

export const ONE_EDIT: Dialect = { names: edit };

const DIALECTS: Record<string, Dialect> = {
  read_file: {
    names: {
      path,
      offset: "start_line line_start from_line",
      limit: "line_count num_lines max_lines",
      line_numbers: "show_line_numbers include_line_numbers -n",
      end_line: "line_end to_line",
      view_range: "line_range",
    },
    idle: { allow_large: "any", encoding: ["utf8", "utf-8"], mode: ["slice"], pages: [""] },
  },
  write_file: {
    names: { path, content: "contents text file_text file_content" },
    idle: { append: [false], overwrite: [true], create_dirs: [true], encoding: ["utf8", "utf-8"] },
  },
  edit_file: {
    names: { path, ...edit, edits: "replacements", expected_replacements: "" },
    idle: { instruction: "any", instructions: "any", dry_run: [false] },
  },
  apply_patch: { names: { patch: "input patch_text diff", operation: "" } },
  search: {
    names: {
      pattern: "query regex",
      glob: "include include_pattern glob_pattern file_pattern",
      path: `dir_path directory dir target_directory ${path}`,
      context: "-C context_lines",
      before: "-B before_context",
      after: "-A after_context",
      ignore_case: "-i case_insensitive",
      case_sensitive: "",
      literal: "-F fixed_strings",
      limit: "head_limit max_results total_max_matches",
      names_only: "-l files_with_matches",
      output_mode: "",
      type: "",
    },
    idle: {
      "-n": "any",
      line_numbers: "any",
      "-o": [false],
      multiline: [false],
      no_ignore: [false],
      respect_git_ignore: [true],
      recursive: [true],
      offset: [0],
      exclude_pattern: [""],
    },
  },
  run_command: {
    names: {
      command: "cmd",
      timeout_seconds: "timeout_sec timeout_secs",
      timeout_ms: "",
      timeout: "",
      background: "run_in_background is_background",
      workdir: "cwd dir_path directory working_directory working_dir",
    },
    idle: {
      yield_time_ms: "any",
      max_output_tokens: "any",
      prefix_rule: "any",
      login: "any",
      tty: [false],
      shell: ["bash", "/bin/bash", "/usr/bin/bash"],
      sandbox_permissions: ["use_default"],
      with_escalated_permissions: [false],
      dangerously_disable_sandbox: [false],
    },
  },
};

const fold = (key: string): string => (key.startsWith("-") ? key : key.toLowerCase().replace(/[_-]/g, ""));

export function isAmong(list: string, key: string): boolean {
  return list.split(" ").some((name) => name && fold(name) === fold(key));
}

export function dialectOf(tool: string): Dialect | undefined {
  return Object.hasOwn(DIALECTS, tool) ? DIALECTS[tool] : undefined;
}

/** What the tool calls an argument. A name that it does not know stays as it is. */
export function ownName(dialect: Dialect | undefined, key: string): string {
  const names = Object.entries(dialect?.names ?? {});
  return names.find(([name, others]) => isAmong(`${name} ${others}`, key))?.[0] ?? key;
}

/** ripgrep's names for kinds of file, where the name is not the only extension. */
export const FILE_TYPES: Record<string, string> = {
  js: "js,jsx,mjs,cjs,vue",
  ts: "ts,tsx,mts,cts",
  typescript: "ts,tsx,mts,cts",
  py: "py,pyi",
  python: "py,pyi",
  rust: "rs",
  ruby: "rb",
  kotlin: "kt,kts",
  csharp: "cs",
  c: "c,h",
  cpp: "cpp,cc,cxx,hpp,hh,h",
  markdown: "md,mdx",
  yaml: "yaml,yml",
  ...Object.fromEntries("go java php swift json toml xml html css sql sh md".split(" ").map((name) => [name, name])),
};
