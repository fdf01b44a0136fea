/** An error in the service's own form. */
export class ServiceError extends Error {
  constructor(
    readonly body: unknown,
    readonly status?: number,
    readonly headers?: Record<string, string | string[] | undefined>,
  ) {
    super("The service answered with an error.");
  }
}
