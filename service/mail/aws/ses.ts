import {
  DeleteSuppressedDestinationCommand,
  GetAccountCommand,
  type GetAccountResponse,
  GetEmailIdentityCommand,
  GetSuppressedDestinationCommand,
  NotFoundException,
  SESv2Client,
} from "@aws-sdk/client-sesv2";
import type { Scope } from "../../net/deadline.ts";
import { type AwsSettings, clientConfig } from "./settings.ts";

/** SES allows one such call a second, and the SDK backs off between attempts. */
const ATTEMPTS = 3;

/** What the reader may ask of SES. */
export interface Ses {
  account(): Promise<GetAccountResponse>;
  /** Undefined when SES has no such identity. */
  isVerified(identity: string): Promise<boolean | undefined>;
  /** The DNS zone that holds the identity's DKIM keys. */
  signingZoneOf(identity: string): Promise<string | undefined>;
  /** Why the account's own list holds an address, if it does. */
  suppressionOf(address: string): Promise<string | undefined>;
  /** Takes an address off that list. Undefined when it was not on it. */
  lift(address: string): Promise<true | undefined>;
}

export function openSes(aws: AwsSettings, scope: Scope): Ses {
  scope.phase = `asking SES in ${aws.region}`;
  const client = new SESv2Client({ ...clientConfig(aws, "reader"), maxAttempts: ATTEMPTS });
  const ended = new AbortController();
  const options = { abortSignal: ended.signal };
  scope.defer(() => {
    ended.abort();
    client.destroy();
  });
  return {
    account: () => client.send(new GetAccountCommand({}), options),
    isVerified: (EmailIdentity) =>
      client
        .send(new GetEmailIdentityCommand({ EmailIdentity }), options)
        .then(({ VerifiedForSendingStatus }) => VerifiedForSendingStatus === true, unlessNotFound),
    signingZoneOf: (EmailIdentity) =>
      client
        .send(new GetEmailIdentityCommand({ EmailIdentity }), options)
        .then(({ DkimAttributes }) => DkimAttributes?.SigningHostedZone?.replace(/\.$/, ""), unlessNotFound),
    suppressionOf: (EmailAddress) =>
      client
        .send(new GetSuppressedDestinationCommand({ EmailAddress }), options)
        .then(({ SuppressedDestination }) => SuppressedDestination?.Reason, unlessNotFound),
    lift: (EmailAddress) =>
      client
        .send(new DeleteSuppressedDestinationCommand({ EmailAddress }), options)
        .then(() => true as const, unlessNotFound),
  };
}

function unlessNotFound(error: unknown): undefined {
  if (!(error instanceof NotFoundException)) throw error;
}
