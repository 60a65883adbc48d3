/** The pieces that screens are made of. */
import type { ComponentChildren } from "preact";
import { useEffect } from "preact/hooks";
import type { Action } from "../api/hooks";
import { Icon, type IconName } from "./Icon";

interface Titled {
  title: string;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

export function Page({
  title,
  subtitle,
  back,
  actions,
  children,
}: Titled & { subtitle?: ComponentChildren; back?: string }) {
  useEffect(() => {
    document.title = `${title} · Perfusion`;
  }, [title]);
  return (
    <>
      <header class="page-head">
        {back && (
          <a class="button quiet" href={back} aria-label="Back">
            <Icon name="left" />
          </a>
        )}
        <h1>{title}</h1>
        <div class="row muted grow">{subtitle}</div>
        <div class="row">{actions}</div>
      </header>
      {children}
    </>
  );
}

export function Card({ title, actions, children }: Titled) {
  return (
    <section class="card stack">
      <header class="row">
        <h2 class="grow">{title}</h2>
        {actions}
      </header>
      {children}
    </section>
  );
}

export function Empty({ icon, title, actions, children }: Titled & { icon: IconName }) {
  return (
    <div class="empty">
      <Icon name={icon} />
      <h2>{title}</h2>
      <p>{children}</p>
      {actions}
    </div>
  );
}

export type Level = "good" | "warn" | "bad" | "neutral";

export function Badge({
  level = "neutral",
  icon,
  children,
}: {
  level?: Level;
  icon?: IconName;
  children: ComponentChildren;
}) {
  return (
    <span class={`badge ${level}`}>
      {icon && <Icon name={icon} />}
      {children}
    </span>
  );
}

const NOTICE_ICONS = { good: "check", warn: "warning", bad: "warning", neutral: "info" } as const;

/** Shows nothing without a text. */
export function Notice({ level = "neutral", children }: { level?: Level; children: ComponentChildren }) {
  if (!children) return null;
  return (
    <p class={`notice ${level}`} role={level === "bad" ? "alert" : undefined}>
      <Icon name={NOTICE_ICONS[level]} />
      <span>{children}</span>
    </p>
  );
}

interface OutcomeProps {
  action: Action;
  done?: string;
  /** Only this part, where the two stand in different places. */
  part?: "badge" | "failure";
}

/** Whether an action was accepted, or why not. */
export function Outcome({ action, done = "Accepted", part }: OutcomeProps) {
  if (part === "failure" || (action.error && !part)) return <Notice level="bad">{action.error}</Notice>;
  return (
    <span class="outcome" role="status">
      {action.state === "busy" && <Badge icon="clock">Waiting…</Badge>}
      {action.state === "done" && (
        <Badge level="good" icon="check">
          {done}
        </Badge>
      )}
    </span>
  );
}

/** An empty heading is that of a column of buttons. */
export function Table({
  label,
  columns,
  children,
}: {
  label: string;
  columns: string[];
  children: ComponentChildren;
}) {
  return (
    <div class="table" role="region" aria-label={label} tabIndex={0}>
      <table>
        <thead>
          <tr>
            {columns.map((column) => (
              <th>{column || <span class="unseen">Actions</span>}</th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </div>
  );
}
