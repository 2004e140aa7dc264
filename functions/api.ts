import { logInWithIam } from "../shared/accounts/logins.ts";
import { authenticate } from "../shared/auth/tokens.ts";
import type { AdmissionServices } from "../shared/delivery/state/services.ts";
import { UnauthorizedError } from "../shared/model/errors.ts";
import { admissionServices } from "./admission-services.ts";
import { accessRoutes, describeToken } from "./api/access.ts";
import { addonRoutes } from "./api/addons.ts";
import { approvalRoutes } from "./api/approvals.ts";
import { clusterRoutes } from "./api/clusters.ts";
import { consoleRoutes } from "./api/console.ts";
import { definitionRevisionRoutes } from "./api/definition-revisions.ts";
import { inspectionRoutes } from "./api/inspection.ts";
import { objectRoutes } from "./api/objects.ts";
import { operationsRoutes } from "./api/operations.ts";
import { route } from "./api/router.ts";
import { runRoutes } from "./api/runs.ts";
import { sourceRoutes } from "./api/sources.ts";
import { triggerRoutes } from "./api/triggers.ts";
import { isConsoleRequest, serveConsole } from "./console-site.ts";
import { coreServices, onLambda } from "./core-services.ts";
import { httpHandler } from "./http/handler.ts";
import { bearerToken, type HttpRequest } from "./http/request.ts";
import { json } from "./http/response.ts";

export const ROUTES = [
  ...objectRoutes,
  ...definitionRevisionRoutes,
  ...runRoutes,
  ...approvalRoutes,
  ...inspectionRoutes,
  ...sourceRoutes,
  ...triggerRoutes,
  ...addonRoutes,
  ...clusterRoutes,
  ...accessRoutes,
  ...consoleRoutes,
  ...operationsRoutes,
];

export function createHandler(services: AdmissionServices) {
  async function logIn({ callerArn }: HttpRequest) {
    if (!callerArn)
      throw new UnauthorizedError(
        "this server has no IAM; use `skysail login --token`, with the token in its dev.json",
      );
    return json(describeToken(await logInWithIam(services, callerArn)), 201);
  }

  return httpHandler(services.log, async (request) => {
    if (request.segments.join("/") === "login") return logIn(request);
    if (isConsoleRequest(request)) return serveConsole(services, request);
    return route(ROUTES, { services, request, by: await authenticate(services, bearerToken(request)) });
  });
}

export const handler = onLambda(() => admissionServices(coreServices()), createHandler);
