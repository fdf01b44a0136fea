import type { RunResult } from "../journal/result.js";
import type { OptionName, Values } from "../options/contract.js";
import type { Environment } from "../workspace/contract.js";

/** Whom to tell. An address may itself be a secret, so none of this is ever journaled. */
export type NotifySettings = Pick<Values, Extract<OptionName, `notify${string}`>>;

type Figures = Pick<
  RunResult,
  "runId" | "status" | "reason" | "detail" | "verified" | "iterations" | "usage" | "costUsd" | "coveredByPlan"
>;

/** What is sent. Webhooks and commands get it as JSON. */
export interface Notification extends Figures {
  event: "run.finished" | "approval.asked" | "test";
  /** One line. */
  title: string;
  text: string;
  folder: string;
  task: string;
  question?: string;
  filesChangedCount: number;
}

export interface SendContext {
  root: string;
  env: Environment;
  /** `env` without its secrets, for programs. */
  publicEnv: Environment;
  signal: AbortSignal;
}

export interface Channel {
  name: string;
  /** To be masked, and kept from the model's commands. */
  secrets: string[];
  send(notification: Notification, context: SendContext): Promise<void>;
}
