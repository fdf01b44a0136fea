/** The actions of src/actions that a workflow's author may name. */
export const ACTION_NAMES: readonly string[] = [
  "archive-list",
  "check-plan",
  "choose",
  "commit",
  "review",
  "set-up-project",
  "size-plan",
];
