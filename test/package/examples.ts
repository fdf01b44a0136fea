/** What each program in examples/ prints. */
export const EXAMPLE_OUTPUT = {
  "custom-tool.ts": `get_ticket {"id":42}\nwrite_file greeting.txt\ncompleted { verified: true, filesChanged: [ 'greeting.txt' ] }`,
  "own-provider.mjs": "needs_input Tabs or spaces?\ncompleted Tabs it is. DONE",
};
