import { Validations } from "aws-cdk-lib";
import { type IGrantable, PolicyStatement } from "aws-cdk-lib/aws-iam";
import type { Function as LambdaFunction } from "aws-cdk-lib/aws-lambda";
import type { IBucket } from "aws-cdk-lib/aws-s3";
import type { IConstruct } from "constructs";
import { cancelKey, FOLDERS, outputFolder } from "../shared/cloud/keys.ts";
import type { ModelFolder } from "./jobs.ts";

export function allow(
  grantee: IGrantable,
  actions: string[],
  resources: string[],
  conditions?: Record<string, unknown>,
): void {
  grantee.grantPrincipal.addToPrincipalPolicy(new PolicyStatement({ actions, resources, conditions }));
}

export function acknowledgeWildcards(scope: IConstruct, reason: string): void {
  Validations.of(scope).acknowledge({ id: "AwsSolutions-IAM5", reason });
}

/** Without leave to list a bucket, S3 answers 403 for a missing key, which could not be told from a real refusal. */
export function allowObjects(grantee: IGrantable, bucket: IBucket, patterns: Record<string, readonly string[]>): void {
  allow(grantee, ["s3:ListBucket"], [bucket.bucketArn]);
  for (const [action, keys] of Object.entries(patterns)) {
    allow(
      grantee,
      [`s3:${action}`],
      keys.map((key) => bucket.arnForObjects(key)),
    );
  }
}

export const within = (...folders: string[]): string[] => folders.map((folder) => `${folder}*`);

export function permitWorker(worker: LambdaFunction, bucket: IBucket): void {
  allowObjects(worker, bucket, {
    GetObject: [...within(FOLDERS.work), cancelKey("*", "*")],
    PutObject: within(outputFolder(`${FOLDERS.work}*/`)),
  });
  acknowledgeWildcards(worker.role as IConstruct, "Keys name their run and round, so access is given by folder.");
}

export function permitMaster(master: LambdaFunction, bucket: IBucket, models: readonly Required<ModelFolder>[]): void {
  const { requests, runs, work, jobs } = FOLDERS;
  allowObjects(master, bucket, {
    GetObject: within(requests, runs, work, jobs),
    PutObject: within(runs, work, jobs),
    DeleteObject: within(requests, work),
  });
  for (const folder of models) {
    allow(master, ["s3:GetObject"], within(folder.bucket.arnForObjects(folder.prefix)));
    if (folder.bucket === bucket) continue;
    allow(master, ["s3:ListBucket"], [folder.bucket.bucketArn], { StringLike: { "s3:prefix": within(folder.prefix) } });
    folder.bucket.encryptionKey?.grantDecrypt(master);
  }
  allow(master, ["lambda:GetAccountSettings"], ["*"]);
  acknowledgeWildcards(
    master.role as IConstruct,
    "Keys name their run and round, so access is given by folder. lambda:GetAccountSettings takes no resource.",
  );
}
