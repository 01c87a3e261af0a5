export interface Receipt {
  /** The receiving service's name for the message, by which its feedback finds us. */
  providerId?: string;
  /** The server's answer or a command's output, kept with the incident. */
  detail?: string;
  /** It may yet bounce, and nothing would tell us. */
  unwatched?: boolean;
}

/**
 * - `temporary`: try again.
 * - `ours`: try again, but nothing gets through until someone fixes our settings, so say so at once.
 * - `permanent`: these alerts will never reach this recipient.
 */
export type FailureClass = "temporary" | "ours" | "permanent";

/** Why an action did not deliver. Any other error counts as a temporary fault of the transport. */
export class DeliveryError extends Error {
  override name = "DeliveryError";
  readonly failureClass: FailureClass;
  /** Whether only this recipient is affected, or everything that goes the same way. */
  readonly scope: "recipient" | "transport";
  /** Hold everything on this transport for so long, on every replica. */
  readonly pauseMs: number | undefined;

  constructor(
    message: string,
    failureClass: FailureClass,
    options: { scope?: "recipient" | "transport"; pauseMs?: number } = {},
  ) {
    super(message);
    this.failureClass = failureClass;
    this.scope = options.scope ?? "transport";
    this.pauseMs = options.pauseMs;
  }
}
