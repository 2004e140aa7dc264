import { createPrivateKey } from "node:crypto";
import * as z from "zod";
import { principalNameSchema } from "../auth/identity.ts";
import { rangeOf } from "../downloads/versions.ts";
import { dnsLabelSchema } from "../model/object.ts";
import { closedObject, optional } from "../model/schema.ts";
import { GIT_PROVIDERS } from "./source.ts";

const urlSchema = (error: string) =>
  z
    .url({ protocol: /^https?$/, error, abort: true })
    .refine((text) => !/[@?#]/.test(text), "a URL is shown to every viewer, so give credentials as a token instead");

const branchSchema = z.string().regex(/^(?!.*\.\.)[^\s~^:?*[\\\p{C}]+$/u, "not a branch name");

const tagSchema = z
  .string()
  .max(255)
  .refine(
    (text) => branchSchema.safeParse(text).success || (text.trim() !== "" && rangeOf(text) !== null),
    "expected a tag's name, or a range of versions such as 1.x",
  );

const patternsSchema = z
  .array(
    z
      .string()
      .max(255)
      .regex(
        /^(?!!)[^[\]{}\\\p{C}]+$/u,
        "a pattern has names, /, *, ** and ?, and no brackets, braces, \\ or leading !",
      )
      .refine((text) => !text.split("/").includes(".."), "must stay inside the source's path"),
  )
  .min(1)
  .max(50);

const followsOne = ({ branch, tag }: { branch?: string; tag?: string | null }) => !(branch && tag);
const FOLLOWS_BOTH = { path: ["tag"], error: "give a branch or a tag, not both" };

const pathSchema = z
  .string()
  .transform((text) => text.split(/[/\\]/).filter((part) => part !== "" && part !== "."))
  .refine((parts) => !parts.includes(".."), "must stay inside the repository")
  .transform((parts) => parts.join("/"));

const tokenSchema = z.string().regex(/^[!-~]{1,4096}$/, "expected printable ASCII with no spaces");
const secretSchema = z.string().regex(/^[!-~]{16,256}$/, "expected 16 to 256 printable ASCII characters, no spaces");
const namespacesSchema = z.array(dnsLabelSchema).min(1);

const githubAppSchema = closedObject({
  appId: z.string().regex(/^[\w.]{1,64}$/, "expected the App's id or client id"),
  installationId: z.string().regex(/^\d{1,20}$/, "expected a number"),
  privateKey: z.string().refine(isRsaKey, "expected the App's RSA private key, as PEM with no passphrase"),
});

function isRsaKey(pem: string): boolean {
  try {
    return createPrivateKey({ key: pem, passphrase: "" }).asymmetricKeyType === "rsa";
  } catch {
    return false;
  }
}

const changeable = {
  tokenUser: z
    .string()
    .regex(/^[^\s:\p{C}]{1,255}$/u, "not a user name")
    .optional(),
  apiUrl: urlSchema("expected an http:// or https:// URL").optional(),
  prune: z.boolean().optional(),
  allowEmpty: z.boolean().optional(),
  statuses: z.boolean().optional(),
};

/** Where files are, for sources and addon registries alike. */
export const locationSchema = closedObject({
  name: dnsLabelSchema,
  repo: urlSchema("expected the repository's http:// or https:// clone URL"),
  branch: branchSchema.default("main"),
  path: pathSchema.default(""),
  provider: optional(z.enum(GIT_PROVIDERS)),
});

export const newSourceSchema = closedObject({
  ...changeable,
  ...locationSchema.shape,
  branch: branchSchema.optional(),
  tag: optional(tagSchema),
  include: optional(patternsSchema),
  exclude: optional(patternsSchema),
  signingToken: optional(z.boolean()),
  secret: optional(secretSchema),
  token: optional(tokenSchema),
  githubApp: optional(githubAppSchema),
  namespace: optional(dnsLabelSchema),
  namespaces: optional(namespacesSchema),
  groups: optional(z.array(principalNameSchema)),
}).refine(followsOne, FOLLOWS_BOTH);
export type NewSource = z.output<typeof newSourceSchema>;

/** What is left out stays as it is, and null removes. */
export const sourceChangeSchema = closedObject({
  ...changeable,
  branch: branchSchema.optional(),
  tag: tagSchema.nullish(),
  path: pathSchema.optional(),
  include: patternsSchema.nullish(),
  exclude: patternsSchema.nullish(),
  token: tokenSchema.nullish(),
  githubApp: githubAppSchema.nullish(),
  namespaces: namespacesSchema.nullish(),
})
  .refine(followsOne, FOLLOWS_BOTH)
  .refine((change) => Object.keys(change).length > 0, "name a setting to change");
export type SourceChange = z.output<typeof sourceChangeSchema>;

export const newSecretSchema = closedObject({ secret: optional(secretSchema) });
