import type { Duration } from "aws-cdk-lib";
import type { ITable } from "aws-cdk-lib/aws-dynamodb";
import type { ISecurityGroup, IVpc, SubnetSelection } from "aws-cdk-lib/aws-ec2";
import type { EventPattern, IEventBus } from "aws-cdk-lib/aws-events";
import type { RetentionDays } from "aws-cdk-lib/aws-logs";
import type { ISecret } from "aws-cdk-lib/aws-secretsmanager";
import type { ITopic } from "aws-cdk-lib/aws-sns";
import type { Role } from "../shared/auth/identity.ts";
import type { Options } from "../shared/delivery/state/settings.ts";

/** An IAM role or user that may run `skysail login`, and what its token may do. */
export interface SkysailLogin {
  /** The ARN of the role or user. */
  readonly principal: string;
  readonly role: Role;
  readonly groups?: readonly string[];
  /** Every namespace when left out. */
  readonly namespaces?: readonly string[];
  /**
   * Set it if the role's trust policy fixes each session's name, as IAM Identity Center does. Otherwise all of the
   * role's sessions count as one person at a gate.
   */
  readonly trustSessionNames?: boolean;
}

export type SkysailSettings = Omit<Options, "logins" | "allowLoopback">;

export interface SkysailProps {
  /** The ARNs of the IAM roles and users that log in as admins. */
  readonly admins?: readonly string[];
  /** Other principals that may log in. */
  readonly logins?: readonly SkysailLogin[];
  /** Retries, deadlines, impersonation, and the private networks that steps and sources may reach. */
  readonly settings?: SkysailSettings;
  /** How often drift is repaired and Git is polled, in whole minutes. Default: 5 minutes. */
  readonly resyncInterval?: Duration;
  /**
   * The EKS clusters that the worker may describe, by ARN or by name in this region. A value that is known only at
   * deployment must be an ARN. Default: every cluster of this account.
   */
  readonly eksClusters?: readonly string[];
  /** The ARNs of the roles that the worker may assume, for `cluster join --role-arn`. Default: none. */
  readonly clusterRoles?: readonly string[];
  /** The ARNs of the ECR repositories that the worker may read charts from, for every Application. Default: none. */
  readonly chartRepositories?: readonly string[];
  /** The EventBridge events that reach triggers, such as `{ source: ["aws.ecr"] }`. Default: none, and no rule. */
  readonly triggerEventPattern?: EventPattern;
  /** The bus that those events come from. Default: the account's default bus. */
  readonly triggerEventBus?: IEventBus;
  /** Receives the lifecycle events of Applications and WorkflowRuns. Default: none are sent. */
  readonly lifecycleEventBus?: IEventBus;
  /** Puts the worker, and no other function, in a VPC. */
  readonly vpc?: IVpc;
  /** Default: the VPC's private subnets. They need a route to AWS's APIs and to the Git host. */
  readonly vpcSubnets?: SubnetSelection;
  /** Default: a new group that allows all outbound traffic. */
  readonly securityGroups?: readonly ISecurityGroup[];
  /** Default: one month. */
  readonly logRetention?: RetentionDays;
  /** Told when an alarm fires or clears. */
  readonly alarmTopic?: ITopic;
  /** Adds a CloudWatch dashboard, which costs $3 a month beyond an account's first three. Default: none. */
  readonly dashboard?: boolean;
  /** The limits on each route of the API, in requests per second and at once. Default: 50 and 100. */
  readonly throttle?: { readonly rateLimit?: number; readonly burstLimit?: number };
  /** The most workers that run at once, from 2 to 1000. Each takes up to ten messages. Default: 10. */
  readonly workerConcurrency?: number;
  /** A retained or restored table to use, which needs `dataKey`. Its settings stay yours to keep. Default: a new one. */
  readonly table?: ITable;
  /** The secret that `table` was written with, by its complete ARN. */
  readonly dataKey?: ISecret;
  /** Where the kubeconfigs that `table` names are kept, if it comes from a stack or construct of another name. */
  readonly clusterSecretPrefix?: string;
}
