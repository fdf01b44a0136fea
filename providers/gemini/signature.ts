/** Google's documented stand-in for the signature of a call that Gemini did not make. */
export const PLACEHOLDER_SIGNATURE = "skip_thought_signature_validator";
