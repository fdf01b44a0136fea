import { parse } from "unbash";
import type { PolicyOptions } from "./contract.js";

export async function judgeCommand(command: string, _options: PolicyOptions): Promise<string | undefined> {
  const error = parse(command).errors?.[0];
  return error && `Refused: the command is not valid shell (${error.message}).`;
}
