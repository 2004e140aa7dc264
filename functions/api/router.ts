import type * as z from "zod";
import { authorize, type Identity } from "../../shared/auth/identity.ts";
import type { AdmissionServices } from "../../shared/delivery/state/services.ts";
import { parseWith } from "../../shared/model/schema.ts";
import { type HttpRequest, jsonBody } from "../http/request.ts";
import { type HttpResponse, status } from "../http/response.ts";

export const SKYSAIL_API = "/apis/skysail.dev/v1alpha1";

/** An authenticated request. */
export interface Call {
  services: AdmissionServices;
  request: HttpRequest;
  by: Identity;
  /** The part of the path that stands at `:name` in the route, or "" if the route has none. */
  param(name: string): string;
}

export interface Route {
  method: string;
  /** A segment that starts with `:` matches any. */
  path: string;
  serve(call: Call): Promise<HttpResponse>;
}

/** A route for admins whose token reaches every namespace. */
export function asAdmin(method: string, path: string, serve: Route["serve"]): Route {
  return {
    method,
    path,
    serve(call) {
      authorize(call.by, "admin");
      return serve(call);
    },
  };
}

export function bodyOf<Schema extends z.ZodType>({ request }: Call, schema: Schema): z.output<Schema> {
  return parseWith(schema, jsonBody(request));
}

export function route(routes: readonly Route[], call: Omit<Call, "param">): Promise<HttpResponse> | HttpResponse {
  const { method, segments } = call.request;
  const partsOf = ({ path }: Route) => path.split("/").slice(1);
  const fitting = routes.filter((candidate) => {
    const parts = partsOf(candidate);
    return (
      parts.length === segments.length && parts.every((part, index) => part.startsWith(":") || part === segments[index])
    );
  });
  const found = fitting.find((candidate) => candidate.method === method);
  if (found) return found.serve({ ...call, param: (name) => segments[partsOf(found).indexOf(`:${name}`)] ?? "" });
  if (fitting.length === 0) return status(404, "NotFound", "there is no such route");
  return status(405, "MethodNotAllowed", `this route takes ${fitting.map((candidate) => candidate.method).join(", ")}`);
}
