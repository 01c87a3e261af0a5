import * as iam from "@pulumi/aws/iam/index.js";
import * as pulumi from "@pulumi/pulumi";

export interface UserArgs {
  /**
   * The numbers of the access keys that exist. The highest is the one in use, so `[1]`, `[1, 2]`, `[2]` rotates the key
   * without a gap. Default: `[1]`.
   */
  accessKeys?: number[];
}

interface User {
  arn: pulumi.Output<string>;
  accessKeyId: pulumi.Output<string>;
  secretAccessKey: pulumi.Output<string>;
}

/** An IAM user with one policy, and its newest key. */
export function createUser(
  name: string,
  { policy, accessKeys = [1] }: UserArgs & { policy: pulumi.Input<string> },
  parent: pulumi.Resource,
): User {
  const [newest, previous, ...more] = accessKeys.toSorted((a, b) => b - a);
  if (newest === undefined || newest === previous || more.length > 0) {
    throw new pulumi.RunError(`${name}: accessKeys must be one number or two different ones. IAM allows two keys.`);
  }
  const user = new iam.User(`${name}-user`, { path: "/watchpost/" }, { parent });
  const attached = new iam.UserPolicy(`${name}-policy`, { user: user.name, policy }, { parent });
  const createKey = (number: number) =>
    new iam.AccessKey(`${name}-key-${number}`, { user: user.name }, { parent, dependsOn: attached });
  if (previous !== undefined) createKey(previous);
  const key = createKey(newest);

  const withoutSecret = (createDate?: string) => {
    // Every real key has a date, so this one is from `setMocks`.
    if (!createDate) return "mock";
    throw new pulumi.RunError(`${name}: an imported access key has no secret. Rotate it with accessKeys.`);
  };
  const secretAccessKey = key.secret.apply((secret) => (secret ? key.secret : key.createDate.apply(withoutSecret)));
  return { arn: user.arn, accessKeyId: pulumi.secret(key.id), secretAccessKey: pulumi.secret(secretAccessKey) };
}
