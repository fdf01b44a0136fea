export { createTrust, describeUntrusted } from "./authors.js";
export { connect } from "./connect.js";
export { fetchIssue } from "./fetch-issue.js";
export { issueSource } from "./issue-source.js";
export { describeIssue, listIssues } from "./issues.js";
