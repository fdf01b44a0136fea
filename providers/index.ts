export { chooseModel } from "./choose.js";
export { connect } from "./connect.js";
export { KEY_VARIABLES, PROVIDER_NAMES } from "./services.js";
export { type ConnectSettings, type ModelChoice, ProviderSetupError, type Reasoning } from "./setup.js";
