export { createTrust, describeUntrusted } from "./authors.js";
export { type GitHub, GitHubError } from "./client.js";
export { connect } from "./connect.js";
export { fetchIssue } from "./fetch-issue.js";
export { issueSource } from "./issue-source.js";
export { describeIssue, type Issue, listIssues, parseIssueReference, readIssue } from "./issues.js";
