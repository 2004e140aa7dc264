import type { ApplicationTree, ClusterBranch, TreeNode } from "../../../shared/delivery/inspect/tree.ts";
import { applicationPath } from "../../api.ts";
import { Badge, HEALTH_LOOKS, look } from "../../parts/badge.tsx";
import { Icon } from "../../parts/icon.tsx";
import { Empty, Loaded, Notice } from "../../parts/states.tsx";
import { Table } from "../../parts/table.tsx";
import { useResource } from "../../resource.ts";
import type { TabProps } from "./operations.tsx";

export function Resources({ application: { summary, status } }: TabProps) {
  const unwell = status.skysail.resources.filter(({ health }) => health !== "healthy");
  return (
    <>
      {status.services.length > 0 && (
        <Table
          label="Components"
          rows={status.services}
          keyOf={(_service, index) => String(index)}
          columns={{
            component: ({ name }) => <span className="name">{name}</span>,
            cluster: ({ cluster }) => cluster,
            namespace: ({ namespace }) => namespace,
            health: ({ healthy }) => <Badge {...(healthy ? look("Healthy", "good") : look("Unhealthy", "bad"))} />,
            message: ({ message, traits }) =>
              [message, ...traits.map((trait) => trait.message)].filter(Boolean).join("; ") || null,
          }}
        />
      )}
      {unwell.length > 0 && (
        <Table
          label="Objects that are not healthy"
          rows={unwell}
          keyOf={(_resource, index) => String(index)}
          columns={{
            object: ({ kind, namespace, name }) => (
              <span className="name">{`${kind} ${namespace ? `${namespace}/` : ""}${name}`}</span>
            ),
            cluster: ({ cluster }) => cluster,
            health: ({ health }) => <Badge {...HEALTH_LOOKS[health]} />,
            cause: ({ message }) => message ?? null,
          }}
        />
      )}
      <Tree key={`${summary.revision} ${summary.phase} ${summary.healthy}`} path={applicationPath(summary, "tree")} />
    </>
  );
}

/** It takes a worker and requests to each cluster, so it is read again only on Refresh or when the application changes. */
function Tree({ path }: { path: string }) {
  const resource = useResource<ApplicationTree>(path);
  return (
    <Loaded resource={resource}>
      {({ clusters, warnings }) => (
        <>
          {warnings.length > 0 && <Notice tone="waiting">{warnings.join("\n")}</Notice>}
          {clusters.length === 0 && <Empty title="Nothing has been delivered yet" icon="clusters" />}
          {clusters.map((branch) => (
            <section key={branch.cluster} className="card" aria-label={`Cluster ${branch.cluster}`}>
              <div className="card-head">
                <h2>
                  <Icon name="clusters" /> {branch.cluster}
                </h2>
              </div>
              <Branch {...branch} />
            </section>
          ))}
        </>
      )}
    </Loaded>
  );
}

function Branch({ unreachable, resources }: ClusterBranch) {
  return (
    <>
      {unreachable && <Notice tone="bad">{unreachable}</Notice>}
      <Nodes nodes={resources} />
    </>
  );
}

function Nodes({ nodes }: { nodes: TreeNode[] }) {
  if (nodes.length === 0) return null;
  return (
    <ul className="tree">
      {nodes.map(({ apiVersion, kind, namespace, name, status, health, message, problem, children, clusters = [] }) => (
        <li key={[apiVersion, kind, namespace, name].join("/")}>
          <div className="row">
            <span className="tag">{kind}</span>
            <span>
              {namespace && <span className="muted">{namespace}/</span>}
              <strong>{name}</strong>
            </span>
            <Badge {...HEALTH_LOOKS[health]} />
            <span className="muted">{status}</span>
            {message && <small>{message}</small>}
            {problem && <small>{problem}</small>}
          </div>
          <Nodes nodes={children} />
          {clusters.map((branch) => (
            <div key={branch.cluster} className="nested">
              <small>In cluster {branch.cluster}</small>
              <Branch {...branch} />
            </div>
          ))}
        </li>
      ))}
    </ul>
  );
}
