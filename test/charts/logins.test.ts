import { expect, onTestFinished, test, vi } from "vitest";
import { ecrLogin, isEcr } from "../../shared/downloads/ecr.ts";
import { basicLogin, loginIn } from "../../shared/downloads/login.ts";
import { mockHttp } from "../support/mock-http.ts";

const REGISTRY = "111122223333.dkr.ecr.eu-west-1.amazonaws.com";

function secret(values: Record<string, string>) {
  const data = Object.fromEntries(Object.entries(values).map(([key, value]) => [key, btoa(value)]));
  return { apiVersion: "v1", kind: "Secret", metadata: { name: "login", namespace: "default" }, data };
}

test("a Secret gives a password, a token, or the entry of a Docker config for that host alone", () => {
  const docker = secret({
    ".dockerconfigjson": JSON.stringify({ auths: { "https://a.example/v1/": { auth: btoa("u:p") } } }),
  });
  expect(loginIn(secret({ username: "u", password: "p\n" }), "a.example").authorization).toBe(basicLogin("u", "p"));
  expect(loginIn(secret({ token: "t" }), "a.example").authorization).toBe("Bearer t");
  expect(loginIn(docker, "a.example").authorization).toBe(basicLogin("u", "p"));
  expect(() => loginIn(docker, "b.example")).toThrow("Secret default/login has no login for b.example");
  expect(() => loginIn(secret({ identity: "ssh key" }), "a.example")).toThrow("none of the keys password, token");
});

test("ECR's login is asked for with a signed request in the registry's region", async () => {
  const aws = await mockHttp((_request, count) =>
    count === 1 ? { body: { authorizationData: [{ authorizationToken: "QVdTOng=" }] } } : { status: 400, body: {} },
  );
  onTestFinished(() => void vi.unstubAllEnvs());
  const environment = { AWS_ENDPOINT_URL_ECR: aws.url, AWS_ACCESS_KEY_ID: "AKIDTEST", AWS_SECRET_ACCESS_KEY: "test" };
  for (const [name, value] of Object.entries({ ...environment, AWS_PROFILE: undefined })) vi.stubEnv(name, value);

  expect([isEcr(REGISTRY), isEcr(`${REGISTRY}.example.com`)]).toEqual([true, false]);
  expect(await ecrLogin(REGISTRY)).toEqual({ authorization: "Basic QVdTOng=" });
  expect(aws.requests[0]?.headers).toMatchObject({
    authorization: expect.stringMatching(/Credential=AKIDTEST\/\d{8}\/eu-west-1\/ecr\//),
    "x-amz-target": expect.stringMatching(/\.GetAuthorizationToken$/),
  });
  await expect(ecrLogin(REGISTRY)).rejects.toThrow(
    "it answered 400; add the repository to the stack's chartRepositories",
  );
});
