import { useLayoutEffect, useRef } from "react";

interface Choice {
  value: string;
  onChange(value: string): void;
}

/** The `/` key puts the cursor in it. */
export function Search({ label, hint, value, onChange }: Choice & { label: string; hint: string }) {
  const input = useRef<HTMLInputElement>(null);
  // A plain effect runs after the paint, and would miss a key that is pressed as soon as the box shows.
  useLayoutEffect(() => {
    const focus = (event: KeyboardEvent) => {
      if (event.key !== "/" || event.target === input.current) return;
      event.preventDefault();
      input.current?.focus();
    };
    addEventListener("keydown", focus);
    return () => removeEventListener("keydown", focus);
  }, []);
  return (
    <input
      ref={input}
      type="search"
      aria-label={label}
      aria-keyshortcuts="/"
      placeholder={hint}
      value={value}
      onChange={(event) => onChange(event.target.value)}
    />
  );
}

/** One button for each distinct value, with how often it occurs. */
export function Chips({ label, values, value, onChange }: Choice & { label: string; values: readonly string[] }) {
  const choices = ["", ...[...new Set([...values, value])].filter(Boolean).sort()];
  return (
    <fieldset className="chips" aria-label={label}>
      {choices.map((choice) => (
        <button key={choice} type="button" aria-pressed={choice === value} onClick={() => onChange(choice)}>
          {choice || "All"} <b>{values.filter((one) => !choice || one === choice).length.toLocaleString("en")}</b>
        </button>
      ))}
    </fieldset>
  );
}
