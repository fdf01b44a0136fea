// Reads a Seatbelt profile by the rules that sandbox-runtime's source describes. It is a model of macOS, not macOS.

function parse(text) {
  const stack = [[]];
  for (const [token] of text.matchAll(/;.*|#?"(?:[^"\\]|\\.)*"|[()]|[^\s()"]+/g)) {
    if (token === "(") stack.push([]);
    else if (token === ")") stack.at(-2).push(stack.pop());
    else if (token.startsWith('#"')) stack.at(-1).push(token.slice(2, -1));
    else if (token.startsWith('"')) stack.at(-1).push(token.slice(1, -1).replace(/\\(.)/g, "$1"));
    else if (!token.startsWith(";")) stack.at(-1).push(token);
  }
  if (stack.length !== 1) throw new Error("A bracket is not closed.");
  return stack[0];
}

function matches([filter, ...values], request) {
  const [value, more] = values;
  const { path, name, ip } = request;
  switch (filter) {
    case "require-all":
      return values.every((inner) => matches(inner, request));
    case "literal":
      return path === value;
    case "subpath":
      return path === value || path?.startsWith(value === "/" ? value : `${value}/`);
    case "regex":
    case "path-regex":
      return path !== undefined && new RegExp(value).test(path);
    case "local":
    case "remote":
      if (value === "unix-socket") return matches(more, request);
      return ip !== undefined && (more === "*:*" || (more === "localhost:*" && ip === "127.0.0.1"));
    case "global-name":
    case "sysctl-name":
      return name === value;
    case "sysctl-name-prefix":
      return name?.startsWith(value);
    case "vnode-type":
    case "extension":
    case "target":
    case "socket-domain":
    case "socket-protocol":
    case "fcntl-command":
      return values.includes(request[filter]);
    default:
      throw new Error(`Unknown filter ${filter}`);
  }
}

/** Gives `allows(operation, request)`. An operation's own clauses come before a wildcard's, and the last match wins. */
export function evaluate(profile) {
  const clauses = parse(profile)
    .filter(([action]) => action !== "version")
    .map(([action, ...rest]) => ({
      action,
      operations: rest.filter((item) => !Array.isArray(item)),
      filters: rest.filter((item) => Array.isArray(item) && item[0] !== "with"),
    }));
  return (operation, request = {}) => {
    for (const name of [operation, operation.replace(/-[a-z]+$/, "*"), "default"]) {
      const last = clauses.findLast(
        ({ operations, filters }) =>
          operations.includes(name) && (filters.length === 0 || filters.some((filter) => matches(filter, request))),
      );
      if (last) return last.action === "allow";
    }
    throw new Error("The profile has no default.");
  };
}
