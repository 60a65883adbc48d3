import type { ComponentChildren } from "preact";
import type { Source } from "../live/channels";
import { DASHES } from "./LiveChart";

/** A channel's name beside a sample of its line, whose dashes tell overlaid channels apart without colour. */
export function Legend({
  source,
  index = 0,
  children,
}: {
  source: Source;
  index?: number;
  children?: ComponentChildren;
}) {
  return (
    <span class={`legend tone-${source.tone}`}>
      <svg viewBox="0 0 22 4" aria-hidden="true">
        <path d="M0 2h22" stroke-dasharray={DASHES[index % DASHES.length]?.join(" ")} />
      </svg>
      <b>{source.label}</b>
      {children}
      <small>{source.unit}</small>
    </span>
  );
}
