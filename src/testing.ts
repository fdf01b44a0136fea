export { type Script, type ScriptedProvider, type ScriptedReply, scriptedProvider } from "../providers/scripted.js";
