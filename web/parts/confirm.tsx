import { type ReactNode, useId, useLayoutEffect, useRef } from "react";
import { useAction } from "../resource.ts";
import { Failure } from "./states.tsx";

interface ConfirmProps {
  title: string;
  verb: string;
  danger?: boolean;
  /** The label of a field whose text goes to `action`. */
  note?: string;
  action(note: string | undefined): Promise<unknown>;
  onClose(): void;
  children: ReactNode;
}

/** A modal question. It stays open, with the server's reason, if the action is refused. */
export function Confirm({ title, verb, danger, note, action, onClose, children }: ConfirmProps) {
  const dialog = useRef<HTMLDialogElement>(null);
  const field = useRef<HTMLInputElement>(null);
  const heading = useId();
  const { busy, error, run } = useAction();
  useLayoutEffect(() => {
    const shown = dialog.current;
    shown?.showModal();
    // Closing it before it is removed gives the focus back to the button that opened it.
    return () => shown?.close();
  }, []);
  const confirm = async () => {
    await action(field.current?.value.trim() || undefined);
    // If this one was dismissed meanwhile, another may be open in its place.
    if (dialog.current) onClose();
  };
  // The `close` event can come after the next key or click, and would undo it. `cancel` comes at once.
  return (
    <dialog ref={dialog} aria-labelledby={heading} onCancel={onClose} onClose={onClose}>
      <article>
        <h2 id={heading}>{title}</h2>
        <form
          onSubmit={(event) => {
            event.preventDefault();
            void run(confirm);
          }}
        >
          {children}
          {note && (
            <label>
              {note} <span className="muted">(optional, kept in the audit log)</span>
              <input ref={field} maxLength={1000} autoComplete="off" />
            </label>
          )}
          <Failure error={error} />
          <div className="row end">
            <button type="button" className="quiet" onClick={onClose}>
              Cancel
            </button>
            <button type="submit" className={danger ? "danger" : undefined} aria-busy={busy}>
              {verb}
            </button>
          </div>
        </form>
      </article>
    </dialog>
  );
}
