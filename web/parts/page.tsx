import { type ReactNode, useLayoutEffect, useRef } from "react";
import { useAction } from "../resource.ts";
import { Icon } from "./icon.tsx";

interface PageProps {
  title: string;
  /** Above the title, beside it and below it. */
  trail?: ReactNode;
  badge?: ReactNode;
  lead?: ReactNode;
  actions?: ReactNode;
  onRefresh?(): Promise<unknown>;
  children: ReactNode;
}

let firstPage = true;

export function Page({ title, trail, badge, lead, actions, onRefresh, children }: PageProps) {
  const heading = useRef<HTMLHeadingElement>(null);
  const refresh = useAction();
  useLayoutEffect(() => {
    document.title = `${title} · Skysail`;
    // No document loads, so this is what tells a screen reader and the Tab key that the page has changed.
    if (!firstPage) heading.current?.focus({ preventScroll: true });
    firstPage = false;
    scrollTo(0, 0);
  }, [title]);
  return (
    <>
      <div className="page-head">
        <div>
          {trail && <p className="trail">{trail}</p>}
          <div className="row">
            <h1 ref={heading} tabIndex={-1}>
              {title}
            </h1>
            <span role="status">{badge}</span>
          </div>
          {lead && <p className="muted">{lead}</p>}
        </div>
        <div className="row">
          {actions}
          {onRefresh && (
            <button type="button" className="quiet" onClick={() => refresh.run(onRefresh)}>
              <Icon name={refresh.busy ? "spinner" : "refresh"} /> Refresh
            </button>
          )}
        </div>
      </div>
      {children}
    </>
  );
}
