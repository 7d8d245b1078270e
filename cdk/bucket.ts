import { Duration, RemovalPolicy, Validations } from "aws-cdk-lib";
import { BlockPublicAccess, Bucket, BucketEncryption } from "aws-cdk-lib/aws-s3";
import type { Construct } from "constructs";
import { FOLDERS } from "../shared/cloud/keys.ts";

/** In days. Models and what jobs publish are kept until someone removes them. */
const LIFETIMES = { [FOLDERS.requests]: 7, [FOLDERS.work]: 30, [FOLDERS.runs]: 365 };

export function createBucket(scope: Construct): Bucket {
  const bucket = new Bucket(scope, "Bucket", {
    blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
    encryption: BucketEncryption.S3_MANAGED,
    enforceSSL: true,
    minimumTLSVersion: 1.2,
    removalPolicy: RemovalPolicy.RETAIN,
    lifecycleRules: [
      { abortIncompleteMultipartUploadAfter: Duration.days(1) },
      ...Object.entries(LIFETIMES).map(([prefix, days]) => ({ prefix, expiration: Duration.days(days) })),
    ],
  });
  Validations.of(bucket).acknowledge({
    id: "AwsSolutions-S1",
    reason: "Nearly all requests are a run's own scratch traffic. CloudTrail data events can audit models/ and jobs/.",
  });
  return bucket;
}
