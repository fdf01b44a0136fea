// A scope is a path: "tasks/3/build~2/7" is iteration 7, in the second run of the step build, in the third task.

export function childScope(parent: string, name: string | number): string {
  return parent === "" ? String(name) : `${parent}/${name}`;
}

export function parentScope(scope: string): string {
  return scope.slice(0, Math.max(0, scope.lastIndexOf("/")));
}

/** The innermost of `scope` and the scopes around it that `open` holds. */
export function nearestScope(open: Readonly<Record<string, unknown>>, scope: string): string | undefined {
  if (Object.hasOwn(open, scope)) return scope;
  return scope === "" ? undefined : nearestScope(open, parentScope(scope));
}
