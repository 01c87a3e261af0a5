import { GetObjectCommand, NoSuchKey, S3Client } from "@aws-sdk/client-s3";
import { MINUTE } from "../../base/duration.ts";
import { type AwsSettings, clientConfig } from "./settings.ts";

/** The object, or its first `limit` bytes. Undefined when it is gone, as the bucket's lifecycle will have it one day. */
export async function readObject(
  aws: AwsSettings,
  bucket: string,
  key: string,
  limit?: number,
): Promise<Buffer | undefined> {
  const client = new S3Client({ ...clientConfig(aws, "reader"), forcePathStyle: aws.endpoint !== undefined });
  // The client's own timeout ends with the response's headers.
  const deadline = setTimeout(() => client.destroy(), MINUTE);
  try {
    const range = limit === undefined ? undefined : `bytes=0-${limit - 1}`;
    const { Body } = await client.send(new GetObjectCommand({ Bucket: bucket, Key: key, Range: range }));
    return Body && Buffer.from(await Body.transformToByteArray());
  } catch (error) {
    if (error instanceof NoSuchKey) return undefined;
    throw error;
  } finally {
    clearTimeout(deadline);
    client.destroy();
  }
}
