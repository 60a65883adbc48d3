/** Modal forms, on the browser's own dialog, which keeps the focus inside and closes on Escape. */
import type { ComponentChildren } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { UrgentAlarm } from "../alarms/AlarmBar";
import { useAction } from "../api/hooks";
import { CuffWarning } from "../exams/CuffWarning";
import { LaserBanner } from "../shell/LaserBanner";
import { Button } from "./controls";
import { Notice } from "./layout";

interface Props {
  title: string;
  onClose: () => void;
  /** The main button's words. Without them there is only Close. */
  submit?: string;
  /** The dialog closes when this succeeds, unless `stayOpen`; it shows a failure. */
  onSubmit?: () => Promise<unknown>;
  stayOpen?: boolean;
  danger?: boolean;
  children: ComponentChildren;
}

export function Dialog({ title, onClose, submit, onSubmit, stayOpen, danger, children }: Props) {
  const dialog = useRef<HTMLDialogElement>(null);
  const heading = useId();
  const action = useAction();
  const close = () => dialog.current?.close();
  useLayoutEffect(() => dialog.current?.showModal(), []);

  async function send(event: Event) {
    event.preventDefault();
    if (!onSubmit) return;
    const succeeded = await action.run(onSubmit);
    if (succeeded && !stayOpen) close();
  }

  return (
    <dialog ref={dialog} aria-labelledby={heading} onClose={onClose}>
      <form class="stack" onSubmit={send}>
        <h2 id={heading}>{title}</h2>
        {children}
        <Notice level="bad">{action.error}</Notice>
        <footer class="row end">
          <Button onClick={close}>{submit ? "Cancel" : "Close"}</Button>
          {submit && (
            <Button type="submit" kind={danger ? "danger" : "primary"} disabled={action.state === "busy"}>
              {submit}
            </Button>
          )}
        </footer>
      </form>
      {/* The page behind a modal dialog takes no presses, and the lasers' off must always take one. */}
      <CuffWarning />
      <LaserBanner />
      <UrgentAlarm />
    </dialog>
  );
}
