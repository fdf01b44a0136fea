import type { CallToolResult, ContentBlock, Tool as RemoteTool } from "@modelcontextprotocol/client";
import { isObject, repairArguments } from "../../tools/arguments.js";
import type { Image, Json, Tool, ToolResult } from "../../tools/contract.js";
import { readImage } from "../../tools/images.js";
import { digest } from "../digest.js";
import type { Server } from "./server.js";

const MAX_NAME_CHARS = 64;
const PROPERTY_NAME = /^[\w.-]{1,64}$/;
const MAX_DESCRIPTION_CHARS = 4000;
const MOST_IMAGES = 4;

/** What the names of a server's tools begin with, and what a rule calls the whole server. */
export function prefixOf(server: string): string {
  return `mcp__${plain(server)}`;
}

/** The server's tools as ordinary ones. */
export function wrapTools(server: Server, remotes: readonly RemoteTool[]): Tool[] {
  const taken = new Set<string>();
  // A tool that runs only as a task cannot be called in the ordinary way.
  const callable = remotes.filter(({ execution }) => execution?.taskSupport !== "required");
  return callable.map((remote): Tool => {
    const name = nameFor(`${prefixOf(server.plan.name)}__${plain(remote.name)}`, remote.name, taken);
    const { parameters, originals } = parametersOf(remote.inputSchema as Record<string, Json>);
    return {
      name,
      description: (remote.description ?? remote.title ?? "").slice(0, MAX_DESCRIPTION_CHARS).toWellFormed(),
      parameters,
      readOnly: remote.annotations?.readOnlyHint === true,
      async call(given, { signal }) {
        const input = repairArguments(given, parameters);
        const pairs = Object.entries(isObject(input) ? input : {});
        const sent = Object.fromEntries(pairs.map(([key, value]) => [originals.get(key) ?? key, value]));
        try {
          return toResult(await server.call(remote, sent, signal));
        } catch (error) {
          return { text: `The MCP server ${server.plan.name} failed. ${(error as Error).message}`, isError: true };
        }
      },
    };
  });
}

function plain(name: string): string {
  return name.replace(/[^\w-]/g, "_");
}

/** One name that is too long, or used twice, would have every request refused. */
function nameFor(wanted: string, original: string, taken: Set<string>): string {
  let name = wanted;
  for (let attempt = 0; name.length > MAX_NAME_CHARS || taken.has(name); attempt++) {
    const hash = digest(`${original} ${attempt}`, 6);
    name = `${wanted.slice(0, MAX_NAME_CHARS - hash.length - 1)}_${hash}`;
  }
  taken.add(name);
  return name;
}

/**
 * Services want plain properties at the top, and Anthropic refuses names such as "$top" or "filter[id]". `originals`
 * leads back from the names that the model sees. The server still holds each call to the whole schema.
 */
function parametersOf(given: Record<string, Json>): { parameters: Json; originals: Map<string, string> } {
  const { $schema, anyOf, oneOf, allOf, not, enum: _, required, ...schema } = given;
  const parts = [anyOf, oneOf, allOf, schema].flat().filter(isObject);
  const all: Record<string, Json> = Object.assign({}, ...parts.map(({ properties }) => properties));
  const taken = new Set(Object.keys(all).filter((key) => PROPERTY_NAME.test(key)));
  const names = new Map(
    Object.keys(all).map((key) => [key, PROPERTY_NAME.test(key) ? key : nameFor(plain(key) || "_", key, taken)]),
  );
  const parameters = {
    ...schema,
    type: "object",
    properties: Object.fromEntries(Object.entries(all).map(([key, value]) => [names.get(key), value])),
    ...(Array.isArray(required) && { required: required.flatMap((key) => names.get(String(key)) ?? []) }),
  };
  return { parameters, originals: new Map([...names].map(([original, name]) => [name, original])) };
}

function toResult({ content, structuredContent, isError }: CallToolResult): ToolResult {
  const images: Image[] = [];
  const texts = content.map((block) => describe(block, images));
  if (structuredContent !== undefined && !content.some(({ type }) => type === "text"))
    texts.push(JSON.stringify(structuredContent));
  return { text: texts.join("\n"), images, isError };
}

function describe(block: ContentBlock, images: Image[]): string {
  switch (block.type) {
    case "text":
      return block.text;
    case "image":
      if (images.length === MOST_IMAGES) return `[An image was left out: a result may hold ${MOST_IMAGES}.]`;
      try {
        const { text, image } = readImage("The attachment", Buffer.from(block.data, "base64"));
        images.push(image);
        return `[${text}]`;
      } catch (error) {
        return `[${(error as Error).message}]`;
      }
    case "resource":
      return "text" in block.resource ? block.resource.text : `[Binary data was left out: ${block.resource.uri}]`;
    case "resource_link":
      return `[${block.name}: ${block.uri}]`;
    default:
      return `[Content of type ${block.type} was left out.]`;
  }
}
