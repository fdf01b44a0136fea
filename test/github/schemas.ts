// Holds what passed between us and the stand-in against GitHub's published schemas. They take 400 MB, so they are no
// dependency: `npm install --prefix DIR @octokit/openapi @octokit/graphql-schema`, then set GITHUB_SCHEMAS=DIR.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";

const folder = process.env.GITHUB_SCHEMAS;
export const hasSchemas = Boolean(folder);

/** Gives a function from a recorded request to what is wrong with it and with its reply. */
export function loadSchemas() {
  const read = (path) => readFileSync(join(folder, "node_modules/@octokit", path), "utf8");
  const graphql = createRequire(join(folder, "index.js"))("graphql");
  const openapi = JSON.parse(read("openapi/generated/api.github.com.json"));
  const introspection = JSON.parse(read("graphql-schema/schema.json"));
  const schema = graphql.buildClientSchema(introspection.data ?? introspection, { assumeValid: true });
  const follow = (node) =>
    node?.$ref
      ? node.$ref
          .split("/")
          .slice(1)
          .reduce((at, key) => at[key], openapi)
      : node;

  /** Unlike the schemas, it allows no unknown field. A reply may leave out what is required, since we read little. */
  function check(value, reference, path, isWhole) {
    const node = follow(reference);
    if (value === null) return node.nullable ? [] : [`${path} may not be null`];
    const choices = (node.oneOf ?? node.anyOf ?? node.allOf)?.map((choice) => check(value, choice, path, isWhole));
    if (choices) return choices.find(({ length }) => length === 0) ?? choices[0];
    const type = Array.isArray(value) ? "array" : Number.isInteger(value) ? "integer" : typeof value;
    if (type !== node.type) return [`${path} must be ${node.type}`];
    if (node.enum && !node.enum.includes(value)) return [`${path} may not be ${value}`];
    if (type === "array") return value.flatMap((item) => check(item, node.items, `${path}[]`, isWhole));
    if (type !== "object") return [];
    const missing = isWhole ? (node.required ?? []).filter((key) => !(key in value)) : [];
    return Object.entries(value)
      .flatMap(([key, item]) =>
        node.properties?.[key]
          ? check(item, node.properties[key], `${path}.${key}`, isWhole)
          : `${path}.${key} is unknown`,
      )
      .concat(missing.map((key) => `${path}.${key} is missing`));
  }

  function checkRest({ route, params, query, body, reply }) {
    const [method, path] = route.split(" ");
    const operation = openapi.paths[path]?.[method.toLowerCase()];
    if (!operation) return ["there is no such route"];
    const properties = Object.fromEntries(operation.parameters.map(follow).map(({ name, schema }) => [name, schema]));
    const typed = Object.entries({ ...params, ...query }).map(([name, text]) => [
      name,
      follow(properties[name])?.type === "integer" ? Number(text) : text,
    ]);
    const jsonOf = (node) => follow(node)?.content?.["application/json"]?.schema;
    const response = operation.responses[reply.status ?? 200];
    return [
      ...check(Object.fromEntries(typed), { type: "object", properties }, "parameters", true),
      ...(body ? check(body, jsonOf(operation.requestBody), "request", true) : []),
      ...(response ? [] : [`the status ${reply.status} is not listed`]),
      ...(response && reply.body ? check(JSON.parse(JSON.stringify(reply.body)), jsonOf(response), "reply") : []),
    ];
  }

  /** The real schema, run over the stand-in's reply, must give back that very reply. */
  function checkGraphql({ body: { query, variables }, reply }) {
    const { data } = reply.body;
    const rootValue = data.node ? { node: { __typename: "PullRequestReviewThread", ...data.node } } : data;
    const result = graphql.graphqlSync({ schema, source: query, variableValues: variables, rootValue });
    if (result.errors) return result.errors.map(({ message }) => message);
    return isDeepStrictEqual(JSON.parse(JSON.stringify(result.data)), data)
      ? []
      : ["the reply is not what was asked for"];
  }

  return (request) => {
    // A log's address belongs to GitHub's storage, not to its API.
    if (!request.reply || request.route === "GET /download/{id}") return [];
    const problems = request.route === "POST /graphql" ? checkGraphql(request) : checkRest(request);
    return problems.map((problem) => `${request.route}: ${problem}`);
  };
}
